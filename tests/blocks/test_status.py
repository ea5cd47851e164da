import csv
import dataclasses
import os

import pmt
import pytest
from gnuradio import blocks, spsa
from gnuradio.spsa.blocks.loop.status import decode_status, encode_status
from gnuradio.spsa.blocks.plumbing.pmts import Fields
from gnuradio.spsa.world.view import View

from rig import Loop, Warnings, message, post, run


def logged(path):
    loop, log, sink = Loop(), spsa.status_log(path), blocks.message_debug()
    loop.top.msg_connect(loop.beamformer, "status", log, "status")
    loop.top.msg_connect(loop.beamformer, "status", sink, "store")
    post(log, "status", message(state="locked"))
    run(loop.top)
    return loop, [pmt.to_python(sink.get_message(index)) for index in range(sink.num_messages())]


def test_every_field_of_the_view_passes_through_a_message():
    values = {str: "text", float: 0.25, int: 1}
    view = View(*(values.get(each.type, not each.default) for each in dataclasses.fields(View)))
    assert vars(view).items() <= vars(decode_status(Fields(encode_status(view, {})))).items()


def test_the_log_has_a_row_for_each_status_with_its_reason(tmp_path):
    with Warnings() as warnings:
        _, statuses = logged(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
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
