"""The judge, through both runners, with a tracker that holds one direction and says that it is locked."""

import csv
import dataclasses
import json
import math
import time

import pytest
from gnuradio import spsa
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph
from gnuradio.spsa.formats.run_log import log_writer
from gnuradio.spsa.world.modem import Modem

ARRAY = spsa.PlanarArray(8, 8)
NEIGHBOUR = spsa.Neighbour(spsa.Look.from_cosines(-0.5, 0))
SCENARIO = spsa.Scenario(
    ARRAY, motion="still", satellite=spsa.Look.from_cosines(0, 0), link=spsa.Link(neighbour=NEIGHBOUR)
)


def in_a_flowgraph(*arguments, **settings):
    return Flowgraph(*arguments, **settings).run()


both_runners = pytest.mark.parametrize("run", [spsa.simulate, in_a_flowgraph])


class Stubborn(spsa.Tracker):
    """It moves to the next of its directions when it is rejected."""

    def __init__(self, *directions, array=ARRAY):
        super().__init__(array)
        self.direction, *self.others = directions

    def ask(self):
        return [spsa.Probe(self.weights, self.dwell)]

    def tell(self, probe, power, time):
        self.state = "locked"

    def reject(self):
        self.direction = self.others.pop(0)


@pytest.mark.parametrize(
    ("u", "locked_on", "off", "wrong"), [(0.05, "wanted", 0, 0), (-0.5, "other", 1, 1), (0.5, "nothing", 1, 0)]
)
def test_a_lock_is_called_what_it_is(u, locked_on, off, wrong):
    rows = []
    result = spsa.simulate(SCENARIO, Stubborn((u, 0)), 0.1, on_reading=rows.append)
    assert (result.off_share, result.wrong_share) == pytest.approx((0.99 * off, 0.99 * wrong))
    assert rows[-1].locked_on == locked_on
    assert [result.true_error_deg, rows[-1].true_error_deg] == pytest.approx([math.degrees(math.asin(abs(u)))] * 2)


def test_the_right_direction_with_the_wrong_weights_is_off_the_satellite():
    class Scrambled(Stubborn):
        weights = ARRAY.steering(0.25, 0)

    assert spsa.simulate(SCENARIO, Scrambled((0, 0)), 0.1).off_share == pytest.approx(0.99)


@both_runners
def test_the_modem_rejects_another_satellite_and_confirms_the_wanted_one(run):
    rows = []
    result = run(SCENARIO, Stubborn((-0.5, 0), (0, 0)), 0.2, on_reading=rows.append, modem_s=0.05)
    assert (result.wrong_share, result.transmit_share) == pytest.approx((0.25, 0.5), abs=0.05)
    assert {row.locked_on for row in rows if row.transmit} == {"wanted"}


def test_the_modem_repeats_a_rejection_and_starts_again_at_each_lock():
    modem = Modem(2)
    heard = ["wrong"] * 5 + [None, "right", "right", None, "right", "right", "right", "right", "right"]
    verdicts = {time_s: modem.verdict(each, each == "right", time_s) for time_s, each in enumerate(heard)}
    assert {time_s: each for time_s, each in verdicts.items() if each is not None} == {2: False, 4: False, 11: True}


@both_runners
def test_the_margin_is_the_array_gain_over_what_is_required(run):
    link = spsa.Link(blockages=((0.075, 1),))
    scenario = dataclasses.replace(SCENARIO, snr_db=-10, required_snr_db=5, link=link, sensor=spsa.Sensor())
    result = run(scenario, Stubborn((0, 0)), 0.1)
    assert result.availability == pytest.approx(0.75, abs=0.02)
    assert result.margin_db == pytest.approx(-10 + 10 * math.log10(64 * 0.75) - 5, abs=0.05)
    assert json.loads(json.dumps(dataclasses.asdict(result), allow_nan=False))["elevation_deg"] == pytest.approx(90)


def test_a_tracker_for_another_array_or_a_terminal_with_no_attitude_is_refused():
    with pytest.raises(spsa.InputError, match=r"spacing of 0\.65 wavelengths against 0\.5"):
        spsa.simulate(SCENARIO, Stubborn((0, 0), array=spsa.PlanarArray(8, 8, 0.65)))
    with pytest.raises(spsa.InputError, match="Sensor"):
        spsa.simulate(SCENARIO, spsa.Terminal(Stubborn((0, 0)), SCENARIO.satellite))


def test_a_run_in_real_time_takes_at_least_as_long_as_its_stream():
    flowgraph, began = Flowgraph(SCENARIO, Stubborn((0, 0)), 0.5, real_time=True), time.monotonic()
    assert flowgraph.run().readings == 500 and time.monotonic() - began >= 0.499


def test_the_log_holds_any_name(tmp_path):
    with log_writer(tmp_path / "log.csv") as write:
        write(spsa.Row(0.5, "locked", 0, 0, 0, 0, 1, 1, 0, transmit=1, satellite='KITE, "B"'))
    (row,) = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert (row["satellite"], row["transmit"], row["azimuth_deg"], None in row) == ('KITE, "B"', "1", "nan", False)
