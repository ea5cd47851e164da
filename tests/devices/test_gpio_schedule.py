"""The schedule against the model of the radio, with a host that stalls at any point of its work."""

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.devices.gpio_model import GpioModel
from gnuradio.spsa.devices.gpio_schedule import GpioSchedule
from gnuradio.spsa.devices.radios import Timing, Wiring

CODEBOOK = spsa.Codebook(spsa.PlanarArray(2, 2), [(0, 0)] * 8)
PIN_MAPS = {
    "parallel": spsa.ParallelPins([0, 1, 2]),
    "strobed": spsa.ParallelPins([0, 1, 2], 3),
    "stepped": spsa.StepPins(),
}
PACKET, ROUND_TRIP = 2000, 3000
each_wiring = pytest.mark.parametrize(
    "wiring",
    [
        pytest.param(Wiring(CODEBOOK, pins, radio), id=f"{radio}-{name}")
        for name, pins in PIN_MAPS.items()
        for radio in ("b210", "x310")
    ],
)


def play(wiring, dwell, stall_share=0.0, packets=3000, host_rate=1.0, batch=1):
    """Random beams. Gives the radio, and each dwell with its verdict and the beams that the array was really on."""
    random, radio, schedule = np.random.default_rng(5), GpioModel(wiring), GpioSchedule(wiring, Timing())
    for attribute, value in ("CTRL", 0), ("DDR", 255):
        radio.write("FP0", attribute, value, 255, 0)
    clock, beam, posted, judged, history = 0, 0, [], [], [(0, None)]

    def stall(share):
        return int(random.integers(60_000)) if share and random.random() < share else 0

    for end in range(PACKET, packets * PACKET, PACKET):
        clock = max(clock, end) + stall(stall_share * (20 if posted and clock <= end else 0))
        for write in posted:
            radio.command_time = write.position
            radio.write("FP0", "OUT", write.levels, 255, clock + ROUND_TRIP)
        while (position := radio.next_position) is not None and position < end:
            radio.run_until(position)
            history.append((position, radio.beam))
        posted = []
        if end // PACKET % batch:
            continue
        clock += stall(stall_share / 2)
        schedule.arrive(end, 1234.5 + host_rate * clock / 1e6)
        judged += schedule.begun(end)
        while schedule.has_room:
            beam = (beam + int(random.integers(1, 8))) % 8 if not stall_share or random.random() < 0.5 else beam
            schedule.request(beam, beam, dwell)
        posted = schedule.plan()[0]
        schedule.posted(posted, 1234.5 + host_rate * clock / 1e6)
    positions = np.array([position for position, _ in history])
    outcomes = []
    for span, trusted in judged:
        first, stop = np.searchsorted(positions, span.start, "right") - 1, np.searchsorted(positions, span.end)
        outcomes.append((span, trusted, {beam for _, beam in history[first:stop]}))
    return radio, outcomes


@each_wiring
def test_on_an_idle_host_every_dwell_is_on_its_beam_and_trusted(wiring):
    radio, outcomes = play(wiring, Timing().shortest_dwell(wiring), packets=900 if wiring.radio == "b210" else 100)
    assert len(outcomes) > 5
    assert all(trusted and beams == {span.probe} for span, trusted, beams in outcomes)
    assert radio.late == radio.overfills == 0


@pytest.mark.parametrize("radio", ["b210", "x310"])
@pytest.mark.parametrize("pins", ["parallel", "strobed"])
def test_the_shortest_dwell_is_held_with_no_gap_and_a_shorter_one_is_not(radio, pins):
    wiring = Wiring(CODEBOOK, PIN_MAPS[pins], radio)
    shortest = Timing().shortest_dwell(wiring)

    def idle_share(dwell):
        spans = [span for span, _, _ in play(wiring, dwell, packets=300 if radio == "b210" else 60)[1]][2:]
        return 1 - len(spans) * dwell / (spans[-1].end - spans[0].start)

    assert idle_share(shortest) == 0
    assert idle_share(int(0.7 * shortest)) > 0.1


@each_wiring
def test_through_stalls_no_trusted_dwell_is_on_a_wrong_beam_and_the_queue_never_fills(wiring):
    radio, outcomes = play(wiring, max(3000, Timing().shortest_dwell(wiring) // 2), stall_share=0.01)
    wrong = [trusted for span, trusted, beams in outcomes if beams != {span.probe}]
    assert radio.late and wrong and not any(wrong)
    assert radio.overfills == 0
    assert np.mean([trusted for _, trusted, _ in outcomes]) > 0.25


@pytest.mark.parametrize("host_rate", [1 - 1.99e-4, 1 + 1.99e-4])
def test_clocks_that_drift_apart_lose_no_reading(host_rate):
    wiring = Wiring(CODEBOOK, PIN_MAPS["parallel"], "b210")
    _, outcomes = play(wiring, 11_000, packets=40_000, host_rate=host_rate)  # 16 ms apart by the end
    assert all(trusted for _, trusted, _ in outcomes)


def test_a_busy_host_that_looks_only_every_12_ms_loses_no_reading():
    _, outcomes = play(Wiring(CODEBOOK, PIN_MAPS["strobed"]), 1000, packets=300, batch=6)
    assert len(outcomes) > 400
    assert all(trusted and beams == {span.probe} for span, trusted, beams in outcomes)
