import json
import math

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


def test_the_printed_lines_add_up(capsys):
    assert main(["budget", *f"{SMALL} --look 0,40 --losses 1.5 --required 4".split()]) == 0
    *rows, _, verdict = capsys.readouterr().out.splitlines()
    total = 0
    for row in rows:
        if row.startswith("="):
            assert float(row[23:31]) == pytest.approx(total, abs=0.03)
        else:
            total += float(row[23:31])
    assert rows[-1].startswith("= Margin")
    assert "does not close" in verdict and "19x19" in verdict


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
