import json

import pytest
from gnuradio.spsa.cli.main import main

from support import gr_spsa, shared

SMALL = ("--array", "4x4", "--snr", "-2")


def rehearse(*words):
    done = gr_spsa("rehearse", "--json", *words)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize(("radio", "duration_s"), [("x310", 2), ("b210", 4)])
def test_on_the_real_car_it_loses_at_most_half_a_db_more_than_the_best_stored_beam(radio, duration_s):
    motion = shared("motion/car.csv")
    result, errors = rehearse(*SMALL, "--radio", radio, "--beams", 64, "--motion", motion, "--duration", duration_s)
    assert 0 < result["loss_db"] - result["codebook_loss_db"] <= 0.5
    assert result["locked_share"] > 0.85
    assert result["samples"] == duration_s * 1_000_000
    assert (result["late_writes"], result["queue_overfills"], result["lost_readings"], errors) == (0, 0, 0, "")


@pytest.mark.parametrize("radio", ["x310", "b210"])
def test_it_locks_through_overflows_and_stalls_that_begin_during_the_search(radio):
    trouble = [f"--stall={at},0.05" for at in (0.001, 0.08, 0.2, 0.6, 1)] + [
        f"--overflow={at},0.02" for at in (0.12, 0.8)
    ]
    result, errors = rehearse(*SMALL, "--radio", radio, "--duration", 1.6, *trouble)
    assert result["late_writes"] and result["lost_readings"] and result["overflows"] == 2
    assert "overflowed" in errors and "late" in errors
    assert result["locked_share"] * 1.6 == pytest.approx(1.6 - result["acquired_s"])
    assert result["loss_db"] - result["codebook_loss_db"] < 0.5


@pytest.mark.parametrize("pins", ["--strobe-pin=6", "--step-pins=0,1"])
def test_a_change_of_more_writes_than_the_radio_queues_loses_no_reading(pins):
    small = ("--array", "1x4", "--beams", 4, "--snr", 10, "--sample-rate", 1e5, "--motion", "still")
    result, errors = rehearse(*small, "--radio", "b210", pins, "--duration", 2.5)
    assert result["acquired_s"] and (result["lost_readings"], result["queue_overfills"], errors) == (0, 0, "")


def test_a_designed_file_rehearses_exactly_as_the_design_does(tmp_path):
    design = ("--array", "4x4", "--beams", "20", "--first-index", "1")
    assert main(["codebook", *design, "--out", str(tmp_path / "beams.csv")]) == 0
    rest = ("--snr", "-2", "--step-pins", "3,1", "--duration", "0.5005")
    first, second = (
        rehearse(*words, *rest, "--iq-out", tmp_path / name)[0]
        for words, name in ((design, "a.cf32"), (("--codebook", tmp_path / "beams.csv"), "b.cf32"))
    )
    assert first == second and first["acquired_s"]
    stream = (tmp_path / "a.cf32").read_bytes()
    assert len(stream) == 8 * 500_500 and stream == (tmp_path / "b.cf32").read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rehearse --radio b210 --dwell 1000", "--dwell: the b210 cannot hold 1000 beam changes a second"),
        ("rehearse --radio b210 --beams 512", "the b210 has pins 0 to 7"),
        ("rehearse --radio pluto", "radio must be one of b200"),
        ("rehearse --data-pins 0-3", "beam 63 needs 6 data pins"),
        ("rehearse --step-pins 0,1 --strobe-pin 2", "not both"),
        ("rehearse --lead 0.005", "--lead: a lead of 0.005 s is too short"),
        ("rehearse --stall 1,-1", "--stall: must be"),
        ("rehearse --codebook absent.csv", "--codebook: absent.csv: No such file"),
        ("rehearse --codebook absent.csv --beams 4", "--codebook or --beams, not both"),
        ("codebook", "give --out"),
        ("codebook --out a.csv --phases a.csv", "is also the output of --out"),
        ("codebook --out a.csv --phase-bits 4", "--phase-bits does nothing without --phases"),
        ("codebook --out a.csv --wide-beams 4 --subarray 9x9", "--subarray: a sub-array's rows"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
