import csv
import json
import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.world.meter import LevelMeter

ARRAY = spsa.PlanarArray(8, 8)


def test_the_level_follows_a_step_as_a_first_order_lag_does():
    meter = LevelMeter(0.05, is_snr=False)
    meter.feed(1.0, 1.0)
    for _ in range(10):
        meter.feed(11.0, 0.005)
    assert meter.report() == pytest.approx(round(10 * math.log10(11 - 10 / math.e), 1))


def test_only_an_snr_has_a_threshold():
    power, snr = LevelMeter(0, False), LevelMeter(0, True)
    for meter in power, snr:
        meter.feed(0.6, 1.0)
    assert power.report() == pytest.approx(-2.2) and math.isnan(snr.report())


@pytest.mark.parametrize(("measures", "level"), [("power", 1.0), ("snr", 11.0)])
def test_a_fixed_beam_reads_what_the_link_gives(measures, level):
    """A power is in units of the first level. A reading of the SNR has the noise added."""
    scenario = spsa.Scenario(ARRAY, snr_db=10 - 10 * math.log10(64), motion="still", satellite=spsa.Look(0, 90))
    rows, meter = [], spsa.Meter(50, 0.02, measures)
    spsa.simulate(scenario, spsa.make_tracker("fixed", ARRAY, 50, 1), 1.0, on_reading=rows.append, meter=meter)
    assert 40 < len(rows) <= 50 and np.median([row.power for row in rows]) == pytest.approx(level, rel=0.03)


def test_latency_makes_the_reports_late():
    rows = {0.0: [], 0.025: []}
    for latency_s, kept in rows.items():
        scenario, tracker = (
            spsa.Scenario(ARRAY, latency_s=latency_s, motion="ship"),
            spsa.make_tracker("adaptive", ARRAY, 100, 1),
        )
        result = spsa.simulate(scenario, tracker, 3.0, on_reading=kept.append, meter=spsa.Meter(100, 0.01))
        assert result.state == "locked" and result.loss_db < 0.4
    assert len(rows[0.025]) < 0.7 * len(rows[0.0])


def test_run_takes_a_meter_and_saves_it(tmp_path, capsys):
    saved = str(tmp_path / "meter.yml")
    for words in (
        ["--meter", "50,,snr", "--expect", "20", "--duration", "3", "--save-scenario", saved],
        ["--scenario", saved],
    ):
        assert not main(["run", "--json", *words])
    first, again = map(json.loads, capsys.readouterr().out.splitlines())
    assert first == again and first["state"] == "locked" and first["readings"] <= 150


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--meter 0", "rate_hz"),
        ("--meter 10,-1", "lag_s"),
        ("--meter 10,0.1,volts", "power, snr"),
        ("--meter 10,0.1,snr,4", "RATE[,LAG_S[,snr]]"),
        ("--meter 10 --dwell 5", "not both"),
        ("--meter 10 --listen beacon", "not both"),
        ("--meter 100 --sample-rate 100", "at least 200"),
    ],
)
def test_run_refuses_a_bad_meter(words, cause, capsys):
    assert main(["run", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_sweep_with_a_meter_is_another_sweep(tmp_path):
    settings = {"array": "8x8", "trials": 1, "duration_s": 2.0, "jobs": 1, "out": tmp_path / "trials.csv"}
    spsa.sweep(meter=spsa.Meter(100, 0.02), **settings)
    (trial,) = csv.DictReader(line for line in settings["out"].read_text().splitlines() if not line.startswith("#"))
    assert trial["dwell"] == trial["acquired"] == "1" and int(trial["readings"]) <= 200
    with pytest.raises(spsa.InputError, match="meter"):
        spsa.sweep(meter=spsa.Meter(100, 0.05), **settings)
