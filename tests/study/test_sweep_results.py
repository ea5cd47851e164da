"""spsa.sweep in one process: its trials, its summary, and taking its file up again."""

import csv
import json
import logging
import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.formats import sweep_results
from gnuradio.spsa.study.sweep import run
from gnuradio.spsa.study.sweep.summary import summarise
from scipy import stats
from scipy.special import diric

NEAR = spsa.Scenario(satellite=spsa.Look(0, 84), motion="still")
QUICK = {"algorithm": "one-point", "snr_db": [-12, 0], "trials": 3, "duration_s": 0.02, "signal": "tone", "jobs": 1}
LOG = "time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,0\n10,0,0,{}\n"


def sweep(**settings):
    return spsa.sweep(**{**QUICK, "scenario": NEAR, **settings})


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def trials_run(**settings):
    calls = []
    sweep(**settings, on_progress=lambda done, total: calls.append(done))
    return calls[-1] - calls[0] if calls else 0


def tracker_from(source):
    """A class as a notebook's cell defines it."""
    cell = {"spsa": spsa, "__name__": "__main__"}
    exec(source, cell)
    return cell["Mine"]


MINE = """
AIM = 0.1
def aim():
    return AIM * 1.0
class Mine(spsa.Tracker):
    lock = "locked"
    def ask(self):
        return [spsa.Probe(self.array.steering(aim(), 0), self.dwell)]
    def tell(self, probe, power, time):
        self.state = self.lock
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "trials.csv"


def test_each_row_is_the_simulation_that_its_columns_describe(out):
    lists = {
        "array": ["4x4", spsa.PlanarArray(3, 6)],
        "algorithm": ["two-point", "one-point"],
        "dwell": [300, 700],
        "latency_s": [0, 0.001],
        "phase_bits": [None, 2],
        "motion": ["car", "turn:90"],
    }
    link = spsa.Link(rain_db=3)
    sweep(**lists, snr_db=-3, trials=2, duration_s=0.008, scenario=spsa.Scenario(link=link, seed=7), guard=5, out=out)
    rows = rows_of(out)
    assert len({tuple(row[name] for name in [*lists, "trial"]) for row in rows}) == len(rows) == 2**7
    for row in rows[::3]:
        array, seed = spsa.PlanarArray(*map(int, row["array"].split("x"))), 7 + int(row["trial"])
        elements = spsa.Elements(phase_bits=int(row["phase_bits"]) if row["phase_bits"] else None)
        scenario = spsa.Scenario(
            array,
            1e6,
            -3,
            latency_s=float(row["latency_s"]),
            motion=row["motion"],
            link=link,
            elements=elements,
            seed=seed,
        )
        tracker = spsa.make_tracker(row["algorithm"], array, dwell=int(row["dwell"]), seed=seed)
        result = spsa.simulate(scenario, tracker, 0.008, guard=5)
        assert (int(row["seed"]), int(row["readings"])) == (seed, result.readings)
        assert float(row["loss_db"]) == pytest.approx(result.loss_db, rel=1e-5)
        assert row["acquired_s"] == str(result.acquired_s or "")


def test_a_lock_on_a_side_lobe_is_not_an_acquisition(out):
    (on_target,) = sweep(snr_db=0).rows
    (astray,) = sweep(snr_db=0, scenario=spsa.Scenario(satellite=spsa.Look(0, 40), motion="still"), out=out).rows
    assert (on_target["acquired_share"], on_target["acquired_s"]) == (1, 0.012)
    assert (astray["acquired_share"], astray["acquired_s"]) == (0, None)
    assert {(row["acquired"], row["acquired_s"]) for row in rows_of(out)} == {("0", "0.012")}


@pytest.mark.parametrize("acquired", [0, 1, 7, 12])
def test_intervals_are_scipys(acquired):
    values = np.random.default_rng(0).uniform(0.3, 0.6, (12, 3))
    blank = dict.fromkeys(sweep_results.COLUMNS) | {"combination": 0, "nrsp": []}
    trials = [dict(zip(("acquired_s", "loss_db", "outage_share"), each, strict=True)) for each in values]
    (row,) = summarise(blank | trial | {"acquired": n < acquired} for n, trial in enumerate(trials)).rows

    def estimate(column):
        return [row[column + end] for end in ("", "_low", "_high")]

    def student(sample):
        return [sample.mean(), *stats.t.interval(0.95, len(sample) - 1, sample.mean(), stats.sem(sample))]

    wilson = stats.binomtest(acquired, 12).proportion_ci(method="wilson")
    assert estimate("acquired_share") == pytest.approx([acquired / 12, *wilson], abs=1e-6)
    assert estimate("loss_db") == pytest.approx(student(values[:, 1]), rel=1e-5)
    assert estimate("outage_share") == pytest.approx(student(values[:, 2]), rel=1e-5)
    assert row["worst_loss_db"] == values[:, 1].max()
    too_few = {0: [None] * 3, 1: [values[0, 0], None, None]}
    assert estimate("acquired_s") == pytest.approx(too_few.get(acquired) or student(values[:acquired, 0]), abs=1e-5)


def test_more_trials_extend_a_sweep_and_fewer_lose_nothing(out, tmp_path):
    three = sweep(out=out)
    assert trials_run(out=out) == 0
    assert trials_run(out=out, trials=5) == 2 * 2
    sweep(out=tmp_path / "fresh.csv", trials=5)
    assert sweep(out=out).rows == three.rows
    assert out.read_bytes() == (tmp_path / "fresh.csv").read_bytes()


def test_rows_in_any_order_with_gaps_and_a_torn_end_are_made_whole(out):
    sweep(out=out)
    whole = out.read_bytes()
    header, *lines = whole.splitlines(keepends=True)
    out.write_bytes(header + lines[4] + lines[0] + lines[2] + lines[0] + lines[1][:-1])
    assert trials_run(out=out) == 3
    assert out.read_bytes() == whole


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"snr_db": [-12, 1]}, r"snr_db was \[-12, 0\], not \[-12, 1\]"),
        ({"duration_s": 0.03}, "duration_s was 0.02, not 0.03"),
        ({"array": spsa.PlanarArray(8, 8, 0.6)}, "spacing was 0.5, not 0.6"),
        ({"options": {"a": 1e-6}}, "options"),
        ({"array": spsa.PlanarArray().tapered(6)}, "amplitude has changed"),
        ({"look": (0, 84)}, "look was unset"),
        ({"cone_deg": 5}, "cone_deg was unset"),
        ({"signal": "qpsk"}, "signal"),
        ({"guard": 3}, "guard"),
        ({"modem_s": 1}, "modem_s was unset, not 1"),
        ({"listen": spsa.Listen(band_hz=(1e3, 9e4))}, "listen"),
        ({"scenario": NEAR.roughened()}, "blockage_noise_db was unset"),
        ({"spread_starts": True}, "spread_starts"),
        ({"scenario": spsa.Scenario(satellite=NEAR.satellite, motion="still", seed=1)}, "seed was 0, not 1"),
        ({"scenario": spsa.Scenario(satellite=NEAR.satellite, motion="still", link=spsa.Link(rain_db=1))}, "rain_db"),
        ({"scenario": spsa.Scenario(satellite=spsa.Geostationary(19.2, (48, 11)), motion="still")}, "satellite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_settings_are_refused_by_name_and_nothing_is_lost(out, change, said):
    sweep(out=out, trials=1)
    before = {path: path.read_bytes() for path in out.parent.iterdir()}
    with pytest.raises(spsa.InputError, match=f"other settings .*{said}"):
        sweep(out=out, **change)
    assert {path: path.read_bytes() for path in out.parent.iterdir()} == before


def test_a_file_goes_on_with_its_own_columns_whichever_they_are(out):
    sweep(out=out, trials=2)
    whole = rows_of(out)
    names = ["note", *reversed([name for name in whole[0] if name not in ("true_error_deg", "handovers")])]
    with out.open("w", newline="") as file:
        writer = csv.DictWriter(file, names, "mine", "ignore")
        writer.writeheader()
        writer.writerows(whole[::2])
    assert trials_run(out=out, trials=2) == 2
    notes = ["mine", "", "mine", ""]
    assert rows_of(out) == [
        {name: row.get(name, note) for name in names} for row, note in zip(whole, notes, strict=True)
    ]


def test_the_results_alone_are_enough_to_go_on_or_refuse(out):
    sweep(out=out, trials=1)
    record = out.with_name("trials.settings.json")
    assert json.loads(record.read_text())["settings_id"] == rows_of(out)[0]["settings_id"]
    record.unlink()
    with pytest.raises(spsa.InputError, match="other settings"):
        sweep(out=out, dwell=999)
    assert trials_run(out=out, snr_db=np.array([-12.0, 0.0]), dwell=1000.0) == 4


def test_another_version_goes_on_and_says_so(out, monkeypatch, caplog):
    sweep(out=out, trials=1)
    for module in (run, sweep_results):
        monkeypatch.setattr(module, "__version__", "99.0")
    assert trials_run(out=out, trials=2) == 2
    assert f"begun by gr-spsa {spsa.__version__}" in caplog.text


def test_an_unfinished_sweep_is_read_with_each_trial_once(out):
    whole = sweep(out=out, motion={"=name": "still"})
    assert spsa.Summary.read(out).rows == whole.rows
    header, *lines = out.read_bytes().splitlines()
    out.write_bytes(b"\r\n".join([header, lines[4], lines[0], b"", lines[0], lines[1], lines[2]]))
    summary = spsa.Summary.read(out)
    assert (summary.rows[0], summary.rows[1]["trials"]) == (whole.rows[0], 1)
    assert summary.caption().startswith("1 to 3 trials")
    out.write_bytes(b"".join(b"note," + line + b"\n" for line in [header, *lines]))
    assert spsa.Summary.read(out).rows == whole.rows
    out.write_bytes(b"\n".join([header, lines[0], lines[1].replace(b",s", b",s0")]))
    with pytest.raises(spsa.InputError, match="line 3 is from a sweep with other settings"):
        spsa.Summary.read(out)


def test_a_lock_on_a_neighbour_is_counted_and_its_error_is_the_angle_between_the_two():
    link = spsa.Link(neighbour=spsa.Neighbour(spsa.Look.from_cosines(0, 0)))
    scenario = spsa.Scenario(satellite=spsa.Look(0, 50), motion="still", link=link)
    (row,) = sweep(algorithm=tracker_from(MINE.replace("0.1", "0")), snr_db=0, scenario=scenario).rows
    assert (row["acquired_share"], row["wrong_share"], row["true_error_deg"]) == pytest.approx((0, 19 / 20, 40))


@pytest.mark.parametrize("signal_hz", [0, 3e5])
def test_a_neighbour_counts_in_the_sinr_as_it_does_in_one_run(signal_hz):
    scenario = replace(NEAR, link=spsa.Link(neighbour=spsa.Neighbour(spsa.Look(0, 90), signal="tone")))
    noise = np.convolve(np.random.default_rng(0).standard_normal(4000), np.hanning(20))
    signal = noise * np.exp(2j * np.pi * signal_hz / 1e6 * np.arange(len(noise))) / np.sqrt(np.mean(noise**2))
    summary = sweep(algorithm="fixed", snr_db=-8, trials=1, scenario=scenario, signal=signal)
    result = spsa.simulate(scenario, spsa.make_tracker("fixed", scenario.array), 0.02, signal)
    assert summary.rows[0]["output_sinr_db"] == pytest.approx(result.output_sinr_db, abs=1e-3)
    assert (result.output_sinr_db < result.output_snr_db - 3) == (signal_hz == 0)
    assert "C/(N+I)" in str(summary) and "C/(N+I)" not in str(sweep(trials=1))


def test_a_tracker_that_asks_is_told_the_phase_bits_the_cone_and_the_verdict():
    told = set()

    class Listener(tracker_from(MINE)):
        def __init__(self, array, phase_bits=None, **settings):
            super().__init__(array, **settings)
            told.add(phase_bits)
            self.direction = (0.1, 0)

        def expect(self, u, v, within_deg):
            told.add((round(u, 2), round(v, 2)))

        def confirm(self):
            told.add("confirmed")

    sweep(algorithm=Listener, snr_db=0, trials=1, phase_bits=[3, None], expect_deg=5, modem_s=0.005)
    assert told == {3, None, (0.1, 0), "confirmed"}


@pytest.mark.parametrize("listen", ["beacon", "gps:7"])
def test_a_detector_is_given_a_signal_and_a_dwell_that_it_can_hear(listen):
    powers = []

    class Listener(tracker_from(MINE)):
        def tell(self, probe, power, time):
            powers.append(power / probe.weights.size)

    scenario = spsa.Scenario(sample_rate=1.023e6, satellite=NEAR.satellite, motion="still")
    settings = {"snr_db": -20, "trials": 1, "duration_s": 0.05, "signal": None, "scenario": scenario}
    (row,) = sweep(algorithm=Listener, listen=listen, **settings).rows
    assert row["dwell"] == spsa.Listen(listen).dwell(1.023e6)
    assert powers[-1] > 100  # times the noise beside it


def test_a_log_or_signal_whose_content_changed_is_refused(out, tmp_path):
    log = tmp_path / "drive.csv"
    log.write_text(LOG.format(40))
    sweep(out=out, motion=log, signal=np.array([1, 2j]), trials=1)
    assert trials_run(out=out, motion=log, signal=np.array([1, 2j]), trials=2) == 2
    with pytest.raises(spsa.InputError, match="signal has changed"):
        sweep(out=out, motion=log, signal=np.array([1, 3j]))
    log.write_text(LOG.format(41))
    with pytest.raises(spsa.InputError, match=r"drive\.csv has changed"):
        sweep(out=out, motion=log, signal=np.array([1, 2j]))


@pytest.mark.parametrize("edit", [("0.1", "0.2"), ("1.0", "2.0"), ('"locked"', '"coasting"'), ("self.dwell", "9")])
def test_a_tracker_whose_code_changed_is_refused_but_not_one_that_only_moved(out, edit):
    sweep(out=out, algorithm=tracker_from(MINE), trials=1)
    assert trials_run(out=out, algorithm=tracker_from("# a remark\n\n" + MINE), trials=2) == 2
    with pytest.raises(spsa.InputError, match="Mine has changed"):
        sweep(out=out, algorithm=tracker_from(MINE.replace(*edit)))


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: "time,value\n1,2\n", "not a sweep's results"),
        (lambda text: "\0" * 100_000, "not a sweep's results"),
        (lambda text: text.replace(",", ";"), "saved again"),
        (lambda text: re.sub(r"(,s\w{16}),1,", r"\1,2,", text), "format version '2'"),
        (lambda text: text.replace("loss_db", "loss"), "lacks loss_db"),
        (lambda text: text.replace("\n", "\nrubbish\n", 1), "line 2 is damaged"),
        (lambda text: text.replace(" 0.", " 7.", 1), r"line 2 is damaged .nrsp"),
        (lambda text: text.replace(",0.012,", ",nan,"), "line 2 is damaged"),
        (lambda text: text.replace("still,0,0,", "still,0,99999999999,"), "line 2: this sweep has no such trial"),
    ],
)
def test_a_file_that_cannot_be_taken_up_is_left_as_it_is(out, spoil, said):
    sweep(out=out, trials=1)
    out.write_text(spoiled := spoil(out.read_text()))
    with pytest.raises(spsa.InputError, match=said):
        sweep(out=out)
    assert out.read_text() == spoiled


def test_two_sweeps_cannot_share_a_file(out):
    def intrude(done, total):
        with pytest.raises(spsa.InputError, match="another sweep"):
            sweep(out=out)

    sweep(out=out, trials=1, on_progress=intrude)
    assert len(rows_of(out)) == 2


def test_spread_starts_cover_a_log_and_stay_inside_it(out):
    sweep(motion=spsa.LoggedMotion([0, 10.02], 0, 0, [0, 90]), spread_starts=True, snr_db=0, trials=10, out=out)
    starts = sorted(float(row["start_s"]) for row in rows_of(out))
    assert 0 < min(np.diff([*starts, 10])) <= max(np.diff([0, *starts, 10])) < 1.5


def test_a_signals_level_does_not_change_the_snr():
    assert sweep(signal=np.full(100, 30j)).rows == sweep().rows


def test_options_reach_the_algorithms_that_take_them():
    named = {"fixed": "fixed", "shared": "one-point", "own": partial(spsa.make_tracker, "two-point", subarrays=[])}
    rows = sweep(algorithm=named, options={"b_deg": 5}, snr_db=0).rows
    assert [row["algorithm"] for row in rows] == list(named)
    assert rows[1]["loss_db"] == sweep(snr_db=0, options={"b_deg": 5}).rows[0]["loss_db"]
    assert rows[1]["loss_db"] != sweep(snr_db=0).rows[0]["loss_db"]


def test_users_names_stay_text(out, tmp_path):
    names = ["=1+1", r"$\bad{$", "_hidden", "two\nlines, \udcff"]
    summary = sweep(motion=dict.fromkeys(names, "still"), trials=1, out=out)
    summary.write(tmp_path / "summary.csv")
    shown = ["=1+1", r"$\bad{$", "_hidden", r"two\nlines, \udcff"]
    for path in (out, tmp_path / "summary.csv"):
        assert [row["motion"] for row in rows_of(path)][:4] == ["'=1+1", *shown[1:]]
        assert rows_of(path)[0]["snr_db"] == "-12.0"
    summary.plot(tmp_path / "plot.svg")  # mathtext would raise at \bad
    drawn = (tmp_path / "plot.svg").read_text()
    assert all(name in drawn for name in shown)


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1"])
def test_no_name_reaches_a_table_as_a_formula(out, tmp_path, name):
    class Wordy(tracker_from(MINE)):
        lock, reason, evidence = "acquiring", name, name + "\n=2+2"

    named = {"array": "2x2", "algorithm": Wordy, "motion": "still", "look": (0, 80)}
    summary = sweep(**{axis: {name: value} for axis, value in named.items()}, snr_db=0, trials=1, out=out)
    spsa.Summary.read(out).write(tmp_path / "summary.csv")
    for path in (out, tmp_path / "summary.csv"):
        (row,) = rows_of(path)
        assert {row[column] for column in (*named, "reason")} == {f"'{name}"}
        assert not [cell for cell in row.values() if cell.startswith(name)]
    assert {summary.rows[0][column] for column in (*named, "reason")} == {name}


def test_the_summary_counts_the_commonest_reason_in_place_of_a_warning_for_each_trial(caplog):
    class Moody(tracker_from(MINE)):
        def tell(self, probe, power, time):
            self.state, self.reason = "acquiring", ("rare", "usual", "usual", "usual")[self.seed]
            logging.getLogger("gnuradio.spsa.trackers.adaptive").warning("a test failed")

    summary = sweep(algorithm=Moody, snr_db=0, trials=4)
    assert (summary.rows[0]["reason"], summary.rows[0]["reason_share"], caplog.text) == ("usual", 0.75, "")
    assert str(summary).endswith("usual (75%)")
    assert logging.getLogger("gnuradio.spsa.trackers").level == logging.NOTSET


def test_each_look_is_the_scenario_with_that_satellite_and_the_terminal_expects_it():
    settings = {"algorithm": "fixed", "snr_db": 0, "trials": 1, "expect_deg": 3, "duration_s": 0.1}
    rows = sweep(**settings, look=[(90, 50), spsa.Look(200, 70)]).rows
    assert [row["look"] for row in rows] == ["az 90 el 50", "az 200 el 70"]
    for row, look in zip(rows, [spsa.Look(90, 50), spsa.Look(200, 70)], strict=True):
        (alone,) = sweep(**settings, scenario=spsa.Scenario(satellite=look, motion="still")).rows
        assert row | {"look": ""} == alone
        assert row["loss_db"] < 1


def test_a_cone_is_filled_evenly_above_the_horizon_and_every_combination_meets_the_same_directions(out):
    quick = {"algorithm": "fixed", "array": "2x2", "duration_s": 0.002, "trials": 100}
    sweep(**quick, look={"high": (40, 60), "low": (0, 0)}, cone_deg=25, snr_db=0, out=out)
    looks = [spsa.Look(float(row["look_azimuth_deg"]), float(row["look_elevation_deg"])) for row in rows_of(out)]
    vectors = np.array([look.look([0])[0] for look in looks]).reshape(2, -1, 3)
    edge = math.cos(math.radians(25))
    for drawn, centre in zip(vectors, [spsa.Look(40, 60), spsa.Look(0, 0)], strict=True):
        # Archimedes: equal areas of a sphere have equal heights.
        assert stats.kstest(drawn @ centre.look([0])[0], stats.uniform(edge, 1 - edge).cdf).pvalue > 0.01
    assert vectors[0].mean(0) / np.linalg.norm(vectors[0].mean(0)) == pytest.approx(
        spsa.Look(40, 60).look([0])[0], abs=0.05
    )
    for row in rows_of(out)[:5]:  # a beam at the zenith is off by the satellite's zenith angle
        assert float(row["true_error_deg"]) == pytest.approx(90 - float(row["look_elevation_deg"]), abs=1e-3)
    first, second = sweep(**quick | {"trials": 3}, cone_deg=25).rows
    assert first["true_error_deg"] == second["true_error_deg"]


def test_a_curve_is_numpys_percentiles_of_the_unperturbed_beams_nrsp(out):
    summary = sweep(snr_db=-12, trials=7, duration_s=0.04, look=(15, 70), out=out)
    readings = [point["readings"] for point in summary.curves]
    assert readings == [*range(21), 22, 24, 26, 28, 30, 33, 36, 39]
    scenario, runs = spsa.Scenario(snr_db=-12, satellite=spsa.Look(15, 70), motion="still"), []
    u, v = math.cos(math.radians(70)) * np.array([math.cos(math.radians(15)), -math.sin(math.radians(15))])
    for seed in range(7):
        tracker, aims = spsa.make_tracker("one-point", scenario.array, seed=seed), [(0, 0)]
        spsa.simulate(replace(scenario, seed=seed), tracker, 0.04, on_reading=lambda row, to=aims: to.append(row[2:4]))
        off = np.array(aims)[readings] - (u, v)
        runs.append(np.prod(diric(np.pi * off, 8), axis=1) ** 2)
    found = [[point[name] for point in summary.curves] for name in ("nrsp_p10", "nrsp_median", "nrsp_p90")]
    assert found == pytest.approx(np.percentile(runs, [10, 50, 90], axis=0), abs=6e-4)
    assert spsa.Summary.read(out).curves == summary.curves


def test_a_curve_charges_a_long_probe_in_full_and_sees_the_elements_errors():
    class Leap(spsa.Tracker):
        def ask(self):
            return [spsa.Probe(self.weights, 5 * self.dwell)]

        def tell(self, probe, power, time):
            self.direction = (math.cos(math.radians(84)), 0)

    medians = [point["nrsp_median"] for point in sweep(algorithm=Leap, snr_db=0).curves]
    assert medians == pytest.approx([diric(np.pi * math.cos(math.radians(84)), 8) ** 2] * 5 + [1] * 15, abs=1e-3)
    rough = replace(NEAR, elements=spsa.Elements(phase_error_deg=40))
    last = sweep(algorithm=Leap, snr_db=0, scenario=rough, trials=9).curves[-1]
    assert last["nrsp_median"] == pytest.approx(math.exp(-(math.radians(40) ** 2)), abs=0.05)  # Ruze's equation


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 10**7}, "limit of 10,000,000"),
        ({"snr_db": range(10**12)}, "10,000 combinations"),
        ({"snr_db": []}, "snr_db needs"),
        ({"snr_db": [0, -0.0]}, "twice"),
        ({"snr_db": [0, math.nan]}, "snr_db"),
        ({"snr_db": {0, 1}}, "not a set"),
        ({"latency_s": [0, 100]}, "latency_s"),
        ({"array": ["8x8", "129x8"]}, "rows"),
        ({"array": "8"}, "ROWSxCOLS"),
        ({"algorithm": ["fixed", "best"]}, "algorithm must be one of"),
        ({"algorithm": lambda array, **settings: 3}, "not a spsa.Tracker"),
        ({"array": ["8x8", "2x2"], "options": {"subarrays": [(4, 4, 1)]}}, "one-point on 2x2"),
        ({"options": {"speed": 1}}, "option 'speed'"),
        ({"motion": ["car", "absent.csv"]}, "absent.csv"),
        ({"phase_bits": [0]}, "phase_bits"),
        ({"dwell": [10, 1000], "guard": 10}, "guard"),
        ({"duration_s": 0}, "duration_s"),
        ({"expect_deg": 0}, "expect_deg"),
        ({"look": [(0, 91)]}, "elevation_deg"),
        ({"look": [10, 20, 30]}, "each look"),
        ({"look": [(0, 80), spsa.Look(0, 80)]}, "twice"),
        ({"cone_deg": 91}, "cone_deg"),
        ({"cone_deg": 5, "scenario": spsa.Scenario(satellite=spsa.Geostationary(19, (48, 11)))}, "named satellite"),
        ({"listen": "gps:99"}, "PRN"),
        ({"scenario": spsa.Scenario(budget=spsa.Budget(52, 12e9, -19, range_km=4e4))}, "snr_db or"),
        ({"signal": np.zeros(4)}, "not all zero"),
        ({"jobs": 0}, "jobs"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"jobs": None, "scheduler": ""}, "must be an address"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_are_refused_before_any_trial(out, settings, said):
    with pytest.raises(spsa.InputError, match=said):
        sweep(out=out, **settings)
    assert not list(out.parent.iterdir())
