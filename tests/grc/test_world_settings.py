"""GRC's settings for the sky, rough links, budgets and presets build what Python builds."""

import pytest
from companion import build, canvas, errors
from gnuradio import spsa

SINK = {"source": ("blocks_null_source", {}), "sink": ("blocks_null_sink", {})}


def graph(**variables):
    blocks = {name: (f"variable_spsa_{kind}", parameters) for name, (kind, parameters) in variables.items()}
    return canvas(SINK | blocks, "source:0 sink:0")


def test_each_setting_reaches_the_scenario(tmp_path):
    link = {"offset_hz": 1, "drift_hz_s": 2, "blockage_noise_db": 3, "pulse_s": 4e-4, "pulse_db": 5}
    budget = {"eirp_dbw": 40, "carrier_hz": 9e9, "element_gt_db_k": -7, "losses_db": 1, "range_km": 900}
    made = graph(
        east=("neighbour", {"power_db": 6}),
        link=("link", link | {"neighbours": "[east, east]", "traffic": "'periodic:1,2'"}),
        elements=("elements", {"leakage_db": -33}),
        budget=("budget", budget),
        scenario=("scenario", {"link": "link", "elements": "elements", "budget": "budget", "rough": "True"}),
    )
    neighbours = 2 * [spsa.Neighbour(spsa.Look(200, 50), 6)]
    expected = spsa.Scenario(
        link=spsa.Link(neighbours=neighbours, traffic=spsa.Traffic(1, 2), **link),
        elements=spsa.Elements(leakage_db=-33),
        budget=spsa.Budget(**budget),
    )
    assert build(made, tmp_path).scenario == expected.roughened()


@pytest.mark.parametrize("rough", [False, True])
def test_a_preset_takes_the_place_of_the_other_settings(tmp_path, rough):
    made = graph(scenario=("scenario", {"preset": "paper", "seed": 5, "rough": str(rough)}))
    expected = spsa.read_scenario("paper")
    assert build(made, tmp_path).scenario == (expected.roughened() if rough else expected)


@pytest.mark.parametrize("source", [{"snr_db": 3}, {"preset": "paper", "overrides": "dict(snr=3)"}])
def test_a_scenario_is_saved_as_the_flowgraph_starts(tmp_path, source):
    made = graph(scenario=("scenario", source | {"rough": "True", "save_as": str(tmp_path / "saved.yml")}))
    scenario = build(made, tmp_path).scenario
    assert (scenario.snr_db, scenario.link.pulse_rate_hz) == (3, 10)
    assert spsa.read_scenario(tmp_path / "saved.yml") == scenario


def test_a_limit_is_named_before_the_run():
    assert "Leakage must be at most 0 dB" in "".join(errors(graph(elements=("elements", {"leakage_db": 20}))))


def test_a_taper_and_a_drift_reach_their_variables(tmp_path):
    made = build(graph(array=("array", {"taper_db": 12}), elements=("elements", {"phase_drift_deg_s": 3})), tmp_path)
    assert made.array == spsa.PlanarArray().tapered(12)
    assert made.elements == spsa.Elements(phase_drift_deg_s=3)
