import math

import pytest
from companion import build, canvas

from support import ROOT

LOOP = "source:0 channel:0, channel:0 detector:0, detector:power beamformer:power, beamformer:weights channel:weights"
ORBITS = ROOT / "examples/data/orbits.tle"


@pytest.mark.parametrize(
    "sky",
    [
        ("variable_spsa_satellite", {"kind": "geo"}),
        ("variable_spsa_satellite", {"kind": "orbit", "orbits": ORBITS, "name": "DEMO-1"}),
        ("variable_spsa_constellation", {"orbits": ORBITS}),
    ],
)
def test_a_terminal_may_know_neither_its_site_nor_its_heading(sky, tmp_path):
    block, parameters = sky
    graph = canvas(
        {
            "sky": (block, {"site": "()", **parameters}),
            "source": ("spsa_signal_source", {}),
            "channel": ("spsa_upa_channel", {}),
            "detector": ("spsa_power_detector", {}),
            "beamformer": ("spsa_spsa_terminal", {"satellite": "sky", "heading_known": False}),
        },
        LOOP,
    )
    terminal = build(graph, tmp_path).beamformer.terminal
    terminal.tell(*terminal.ask(), 1.0, 0.0)
    assert terminal.reason == "no-site" and math.isnan(terminal.status()["heading_offset_deg"])
