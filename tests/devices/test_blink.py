import runpy

import pytest
from gnuradio import spsa

from support import ROOT


@pytest.mark.parametrize("delay_s", [0, 0.007])
def test_the_manuals_tool_measures_how_late_an_array_is(delay_s, capsys):
    blink = runpy.run_path(str(ROOT / "examples" / "hardware" / "blink.py"))["Blink"]
    scenario = spsa.Scenario(spsa.PlanarArray(1, 8), motion="still", elements=spsa.Elements(settling_s=delay_s))
    spsa.simulate(scenario, spsa.make_tracker(blink, scenario.array, dwell=20_000), 0.81)
    assert float(capsys.readouterr().out.split()[2]) == pytest.approx(1e3 * delay_s, abs=0.2)
