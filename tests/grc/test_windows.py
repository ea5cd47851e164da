"""The windows that GRC makes round the live view."""

import numpy as np
import pytest
from companion import build, canvas
from PyQt5 import QtCore, QtGui
from screen import application, draw_until

_SHOWN = []  # never collected: that could destroy their widgets in the middle of a later test's events


@pytest.fixture
def first_flowgraph(tmp_path):
    """That of docs/companion.md, with a variable for the SNR."""
    application()
    blocks = {
        "snr_db": ("variable", {"value": "0"}),
        "source": ("spsa_signal_source", {}),
        "throttle": ("blocks_throttle", {}),
        "channel": ("spsa_upa_channel", {"snr_db": "snr_db"}),
        "detector": ("spsa_power_detector", {}),
        "beamformer": ("spsa_spsa_beamformer", {}),
        "view": ("spsa_beam_view", {}),
    }
    wires = """source:0 throttle:0, throttle:0 channel:0, channel:0 detector:0, detector:power beamformer:power,
        beamformer:weights channel:weights, beamformer:status view:status, channel:truth view:truth"""
    top = build(canvas(blocks, wires, gui=True), tmp_path)
    _SHOWN.append(top)
    yield top
    top.stop()
    top.wait()
    top.hide()


def test_a_window_that_opens_too_small_grows_to_the_view_and_stays_on_the_screen(first_flowgraph):
    top = first_flowgraph
    top.resize(400, 300)
    top.show()
    view = top.view.widget
    draw_until(lambda: view.visibleRegion() == QtGui.QRegion(view.rect()), "the whole view")
    assert top.screen().availableGeometry().contains(top.frameGeometry())


def test_a_window_with_room_keeps_its_size(first_flowgraph):
    top, later = first_flowgraph, []
    top.resize(780, 520)
    top.show()
    QtCore.QTimer.singleShot(1, lambda: later.append(top.size()))
    draw_until(lambda: later)
    assert later == [QtCore.QSize(780, 520)]


def test_the_chart_falls_with_the_snr(first_flowgraph):
    top, view = first_flowgraph, first_flowgraph.view.widget

    def charts(level_db):
        view.redraw()
        return view.state.text() == "locked" and abs(view.power.lines["locked"].getData()[1][-1] - level_db) < 0.5

    top.start()
    for snr_db in (0, -10):
        top.set_snr_db(snr_db)
        expected_db = snr_db + 10 * np.log10(64)
        draw_until(lambda: charts(expected_db), f"{expected_db:.0f} dB on the chart")  # noqa: B023
