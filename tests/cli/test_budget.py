import json
import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main

from support import gr_spsa

LINK = "--eirp 52 --carrier 12.45e9 --bandwidth 24e6"
SMALL = f"{LINK} --element-gt -19.1 --range-km 37084.13"


@pytest.fixture
def budget(capsys):
    def figures(flags):
        assert main(["budget", *flags.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return figures


@pytest.mark.parametrize(
    "place", ["--range-km 37084.13", "--satellite geo:101W --site 29.71,-82.43 --element-pattern 0"]
)
def test_couchs_example_sa8_1(budget, place):
    figures = budget(f"{LINK} --element-gt 14.886 --array 1x1 {place}")
    assert (figures["path_loss_db"], figures["output_snr_db"]) == pytest.approx((205.735, 15.948), abs=0.01)
    assert figures["margin_db"] is None


def test_3gpp_tr_38_821_case_sc6(budget):
    figures = budget(
        "--eirp 30 --carrier 20e9 --bandwidth 400e6 --element-gt 15.86 --array 1x1 --range-km 1075.1 --losses 0.8"
    )
    assert (figures["path_loss_db"], figures["output_snr_db"]) == pytest.approx((179.1, 8.54), abs=0.01)


@pytest.mark.parametrize(
    ("flags", "elements", "scan_loss_db"),
    [
        ("--array 16x16", 256, 0),
        ("--array circle:5 --look 70,30", 5, 3.01),
        ("--look 70,30 --element-pattern 1.5", 64, 4.515),
        ("--look 180,30 --mount 0,60,0", 64, 0),
    ],
)
def test_the_array_adds_its_gain_less_the_scan_loss(budget, flags, elements, scan_loss_db):
    figures = budget(f"{SMALL} {flags} --required 1")
    output_db = -18.038 + 10 * math.log10(elements) - scan_loss_db
    found = [figures[key] for key in ("element_snr_db", "output_snr_db", "margin_db")]
    assert found == pytest.approx([-18.038, output_db, output_db - 1], abs=0.005)


@pytest.mark.parametrize("required", [-30, -2.35, 1, 1.04])
def test_the_smallest_array_closes_the_link_and_the_next_does_not(budget, required):
    flags = f"{SMALL} --look 0,70 --required {required}"
    figures = budget(flags)
    count, side = figures["elements_needed"], int(figures["smallest_array"].partition("x")[0])
    assert budget(f"{flags} --array {count}x1")["margin_db"] >= 0
    assert count == 1 or budget(f"{flags} --array {count - 1}x1")["margin_db"] < 0
    assert (side - 1) ** 2 < count <= side**2


@pytest.mark.parametrize("more", ["", "--rain 1 --taper 9 --spacing 0.4 --dead 0.1 --phase-bits 3 --neighbour 0,50"])
def test_the_printed_lines_add_up(capsys, more):
    assert main(["budget", *f"{SMALL} --look 0,40 --losses 1.5 --required 4 {more}".split()]) == 0
    table, notes = capsys.readouterr().out.split("\n\n")
    rows, verdict = table.splitlines(), notes.splitlines()[0]
    total = 0
    for row in rows:
        if row.startswith("="):
            assert float(row[23:31]) == pytest.approx(total, abs=0.03)
        else:
            total += float(row[23:31])
    assert rows[-1].startswith("= Margin")
    assert "does not close" in verdict and (more or "19x19" in verdict)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--eirp 52 --carrier 12e9", "needs --element-gt, --bandwidth"),
        (f"{LINK} --element-gt 0", "needs a range"),
        (f"{SMALL} --satellite geo:19.2E --site 48,11", "not both"),
        (f"{SMALL} --look 0,20 --mount 0,60,0", "behind"),
    ],
)
def test_a_budget_that_cannot_be_worked_out_says_why(capsys, flags, cause):
    assert main(["budget", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_budget_checks_itself():
    with pytest.raises(spsa.InputError, match="losses_db"):
        spsa.Budget(52, 12e9, -19, losses_db=-3)


@pytest.mark.parametrize(
    "place", ["--satellite geo:19.2E --site 48,11", "--range-km 38000 --look 100,35 --mount 10,0,0"]
)
def test_a_runs_output_snr_agrees_with_its_budget(budget, place):
    flags = f"--eirp 44 --carrier 11e9 --element-gt -19 --losses 2 --required 1 --array 12x12 {place}"
    expected = budget(f"{flags} --bandwidth 1e6")
    done = gr_spsa("run", *flags.split(), "--motion", "still", "--duration", 0.5, "--json")
    found = json.loads(done.stdout)
    assert found["output_snr_db"] == pytest.approx(expected["output_snr_db"], abs=0.3)
    assert found["margin_db"] == pytest.approx(expected["margin_db"], abs=0.3)


def line_db(count, apart, spacing=0.5):
    """The power pattern of equal elements in a row, `apart` in cosine from its peak."""
    half_step = math.pi * spacing * apart
    return 20 * math.log10(abs(math.sin(count * half_step) / (count * math.sin(half_step))))


def sinr_db(snr_db, ci_db):
    return -10 * math.log10(10 ** (-snr_db / 10) + 10 ** (-ci_db / 10))


def test_a_neighbour_counts_through_the_arrays_pattern_and_decides_its_size(budget):
    figures = budget(f"{SMALL} --array 32x32 --look 0,60 --neighbour 0,58 --neighbour-power 2 --required 3")
    wanted, other = math.radians(60), math.radians(58)

    def by_hand(side):
        ci_db = (
            -2 - line_db(side, math.cos(other) - math.cos(wanted)) + 10 * math.log10(math.sin(wanted) / math.sin(other))
        )
        return ci_db, sinr_db(-18.038 + 10 * math.log10(side**2 * math.sin(wanted)), ci_db)

    assert (figures["ci_db"], figures["output_sinr_db"]) == pytest.approx(by_hand(32), abs=0.005)
    assert figures["margin_db"] == pytest.approx(by_hand(32)[1] - 3, abs=0.005)
    side = next(side for side in range(1, 129) if by_hand(side)[1] >= 3)
    assert (figures["smallest_array"], figures["elements_needed"]) == (f"{side}x{side}", side**2)


@pytest.mark.parametrize(
    ("flags", "share"),
    [
        ("--neighbour-offset 6e6", 0.75),
        ("--neighbour-offset 18e6 --offset 6e6", 0.5),
        ("--neighbour-offset 11e6 --neighbour-signal tone", 1),
        ("--neighbour-offset 13e6 --neighbour-signal tone", 0),
        ("--neighbour-offset -30e6", 0),
        ("--neighbour 0,90 --neighbour-power 0 --neighbour-power 10", 11),
    ],
)
def test_a_neighbour_counts_by_its_power_in_the_band(budget, flags, share):
    ci_db = budget(f"{SMALL} --neighbour 0,90 {flags}")["ci_db"]
    assert ci_db == (pytest.approx(-10 * math.log10(share), abs=1e-4) if share else None)


def test_no_array_parts_a_neighbour_in_the_same_place(capsys):
    assert main(["budget", *f"{SMALL} --neighbour 0,90 --required 1".split()]) == 0
    assert "No square grid up to 128x128 does." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "key", "loss_db"),
    [
        ("--rain 3", "rain_loss_db", 3),
        ("--phase-error 40", "element_loss_db", 2.117),  # Ruze
        ("--gain-error 2", "element_loss_db", 0.230),
        ("--dead 0.25", "element_loss_db", 2.499),
        ("--phase-bits 2", "shifter_loss_db", 0.912),
        ("--phase-bits 6,3,exact", "shifter_loss_db", 0.224),
        ("--spacing 0.25", "spacing_loss_db", 6.021),  # a quarter of the area
        ("--spacing 0.7", "spacing_loss_db", 0),
        ("--receiver-noise 0", "receiver_loss_db", 3.010),
        ("--taper 10", "taper_loss_db", 0.792),  # from the error function's integrals, over 128 elements
    ],
)
def test_each_loss_has_its_line(budget, flags, key, loss_db):
    figures = budget(f"{SMALL} --array 128x128 --required 1 {flags}")
    assert figures[key] == pytest.approx(loss_db, abs=0.002)
    assert figures["margin_db"] == pytest.approx(-18.038 + 42.144 - 1 - loss_db, abs=0.005)
    side = int(figures["smallest_array"].partition("x")[0])
    margins = [budget(f"{SMALL} --array {n}x{n} --required 1 {flags}")["margin_db"] for n in (side - 1, side)]
    assert margins[0] < 0 <= margins[1]


def test_errors_fill_a_null_as_they_do_in_simulated_arrays(budget):
    elevation = math.degrees(math.acos(1 / 4))
    figures = budget(f"{SMALL} --neighbour 0,{elevation} --phase-error 30 --dead 0.1 --element-pattern 0")
    array, random = spsa.PlanarArray(), np.random.default_rng(0)
    gains = np.exp(1j * random.normal(0, math.radians(30), (20_000, 64)))
    gains[random.random(gains.shape).argsort() < 6] = 0
    wanted, other = (np.mean(np.abs(gains @ array.steering(u, 0).ravel()) ** 2) for u in (0, 1 / 4))
    assert figures["ci_db"] == pytest.approx(10 * math.log10(wanted / other), abs=0.1)


@pytest.mark.parametrize(("bandwidth", "loss_db"), [(36e6, 0.0065), (1e9, 5.76)])
def test_squint_at_the_edge_of_the_band(budget, bandwidth, loss_db):
    flags = f"--eirp 52 --carrier 11.7e9 --element-gt 0 --range-km 1 --array 32x32 --look 0,30 --bandwidth {bandwidth}"
    by_hand = -line_db(32, math.cos(math.radians(30)) * bandwidth / 2 / 11.7e9)
    assert budget(flags)["squint_loss_db"] == pytest.approx(by_hand, abs=1e-4) == pytest.approx(loss_db, rel=0.02)


@pytest.mark.parametrize(("latitude", "longitude"), [(51.5, -0.1), (48, 40), (-33.9, 10), (-20, 50), (45, 19.2)])
def test_the_skew_is_the_installers(budget, latitude, longitude):
    figures = budget(f"{LINK} --element-gt 0 --satellite geo:19.2E --site={latitude},{longitude}")
    tangent = math.sin(math.radians(longitude - 19.2)) / math.tan(math.radians(latitude))
    assert figures["skew_deg"] == pytest.approx(math.degrees(math.atan(tangent)), abs=0.4)  # which omits parallax
    assert budget(SMALL)["skew_deg"] is None


def test_what_a_scenario_has_is_counted_or_named(tmp_path, capsys):
    path = tmp_path / "wet.yml"
    path.write_text("format: 1\nrain: 3\nrain-period: 5\nroad: [5, 1]\nblockage-depth: 9\nrough: true\nphase: 30\n")
    assert main(["budget", "--scenario", str(path), *f"{SMALL} --array circle:6 --spacing 0.3".split()]) == 0
    printed = capsys.readouterr().out
    assert "-3.00 dB     at its deepest" in printed
    assert "Left out of this budget: road, rough, spacing." in printed


def test_a_run_with_perfect_pointing_has_the_budgets_margin(budget):
    flags = f"{LINK} --element-gt -19.1 --satellite geo:19.2E --site 48,11 --neighbour geo:21.2E --neighbour geo:16E"
    figures = budget(f"{flags} --array 24x24 --taper 8 --rain 2 --receiver-noise -6 --required 1")
    slots = [spsa.Geostationary(longitude, (48, 11)) for longitude in (19.2, 21.2, 16)]
    scenario = spsa.Scenario(
        spsa.PlanarArray(24, 24).tapered(8),
        24e6,
        motion="still",
        satellite=slots[0],
        budget=spsa.Budget(52, 12.45e9, -19.1, required_db=1),
        link=spsa.Link(rain_db=2, neighbours=[spsa.Neighbour(slot) for slot in slots[1:]]),
        elements=spsa.Elements(receiver_noise_db=-6),
    )
    tracker, (north, east, _) = spsa.make_tracker("fixed", scenario.array, 24e6), slots[0].look(np.zeros(1))[0]
    tracker.point(north, -east)
    result = spsa.simulate(scenario, tracker, 1e-3)
    expected = figures["output_snr_db"], figures["margin_db"]
    assert (result.output_snr_db, result.margin_db) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "share"), [("", 1), ("--neighbour-offset 4e5", 0), ("--neighbour-offset 2e5 --signal ofdm", 1)]
)
def test_a_flowgraph_counts_the_neighbour_in_its_signals_band(capsys, flags, share):
    place = "--look 0,90 --neighbour 0,90 --motion still --algorithm fixed --snr 0 --duration 0.01 --json"
    found = json.loads(gr_spsa("run", *place.split(), *flags.split()).stdout)
    assert found["output_sinr_db"] == pytest.approx(-10 * math.log10(1 / 64 + share), abs=0.02)
