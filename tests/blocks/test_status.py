import csv
import dataclasses
import os
import sys

import pytest
from gnuradio import blocks, gr, spsa
from gnuradio.spsa.blocks.loop.status import decode_status, encode_status
from gnuradio.spsa.blocks.plumbing.pmts import Fields
from gnuradio.spsa.world.view import View

from rig import ARRAY, Loop, Warnings, finish, message, post, received, run
from support import finished, wait_until


def logged(path):
    loop, log, sink = Loop(), spsa.status_log(path), blocks.message_debug()
    loop.top.msg_connect(loop.beamformer, "status", log, "status")
    loop.top.msg_connect(loop.beamformer, "status", sink, "store")
    post(log, "status", message(state="locked"))
    run(loop.top)
    return loop, received(sink)


def test_every_field_of_the_view_passes_through_a_message():
    values = {str: "text", float: 0.25, int: 1}
    view = View(*(values.get(each.type, not each.default) for each in dataclasses.fields(View)))
    assert vars(view).items() <= vars(decode_status(Fields(encode_status(view, {})))).items()


def test_the_log_has_a_row_for_each_status_with_its_reason(tmp_path):
    with Warnings() as warnings:
        _, statuses = logged(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    rows = rows[: len(statuses)]  # the stock block can end before it has stored the last one
    assert tuple(rows[0]) == spsa.Row._fields and "it has no `time_s`" in warnings
    assert [(row["state"], row["reason"]) for row in rows] == [(each["state"], each["reason"]) for each in statuses]
    assert [float(row["u"]) for row in rows] == pytest.approx([each["u"] for each in statuses], abs=1e-7)
    assert rows[0]["reason"] and {(row["transmit"], not row["reason"]) for row in rows} <= {("0", False), ("1", True)}
    assert not any(each["has_mute"] for each in statuses)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full to stand for a full disk")
def test_a_full_disk_ends_the_log_and_not_the_tracking():
    with Warnings() as warnings:
        loop, statuses = logged("/dev/full")
    assert sum("cannot write /dev/full" in line for line in warnings.lines) == 1
    assert statuses[-1]["state"] == "locked" and len(loop.output) == 100_000


class Brittle(spsa.Tracker):
    """Locked at once. A reading of 13 breaks it, and one of 14 its view too."""

    def ask(self):
        return [spsa.Probe(self.array.steering(0, 0), self.dwell)]

    def tell(self, probe, power, time):
        self.state, self.direction = "locked", None if power == 14 else (0.0, 0.0)
        if power >= 13:
            raise ValueError("broken")


@pytest.mark.parametrize(("power", "reason"), [(1.0, "watchdog"), (13.0, "fault"), (14.0, None)])
def test_a_silence_or_a_fault_is_reported_with_no_further_reading(power, reason):
    top, terminal, sink = gr.top_block(), spsa.spsa_terminal(ARRAY, Brittle), blocks.message_debug()
    top.msg_connect(terminal, "status", sink, "store")
    top.start()
    try:
        post(terminal, "power", message(probe=0, power=power, start=0, end=1000))
        wait_until(lambda: power == 1 or "broken" in (terminal.fault or ""), patience_s=10)
        if reason:
            wait_until(
                lambda: any((each["reason"], each["transmit"]) == (reason, 0) for each in received(sink)), patience_s=10
            )
    finally:
        top.stop()
        finish(top)


def test_a_terminals_log_ends_with_its_stop(tmp_path):
    top, terminal, log = gr.top_block(), spsa.spsa_terminal(ARRAY, Brittle), spsa.status_log(tmp_path / "log.csv")
    top.msg_connect(terminal, "status", log, "status")
    top.start()
    post(terminal, "power", message(probe=0, power=1.0, start=0, end=1000))
    wait_until((tmp_path / "log.csv").exists)
    top.stop()
    finish(top)
    *_, last = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert (last["transmit"], last["reason"]) == ("0", "stopped")


def test_a_trackers_warning_reaches_the_user_of_a_flowgraph_that_sets_up_no_logging():
    program = """
from gnuradio import spsa
from gnuradio.spsa.trackers.sequencer import Reading
beamformer = spsa.spsa_beamformer()
beamformer.start()
for name in range(40):
    beamformer.hear([Reading(name, -70.0, name * 10**5, name * 10**5 + 1000)])
beamformer.stop()
"""
    done = finished([sys.executable, "-c", program])
    assert done.returncode == 0 and done.stderr.count("not dB") == 1, done.stderr
