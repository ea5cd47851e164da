from companion import build, load
from screen import application

from support import ROOT, wait_until


def test_the_example_locks_on_the_beacon_and_not_on_a_louder_neighbour(tmp_path):
    application()
    top = build(load(ROOT / "examples" / "three_satellites.grc"), tmp_path)
    top.throttle.set_sample_rate(1e8)
    tracker, channel = top.beamformer.tracker, top.channel.channel
    top.start()
    try:
        wait_until(lambda: channel.position > 200_000 and tracker.state == "locked", "a lock")
    finally:
        top.stop()
        top.wait()
    assert tracker.array.nrsp(tracker.weights, *channel.field.direction(channel.position)) > 0.5
