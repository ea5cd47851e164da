"""The unmodified pyadi-iio and libiio, against a stand-in on loopback."""

import numpy as np
import pytest
from driver_rig import DriverLoop, Patient
from gnuradio import spsa
from iiod_stand_in import CHIPS, Iiod

from rig import run

pytest.importorskip("adi")
ALL_ON = np.ones((1, 8), bool)
LOOPBACK = "ip:127.0.0.1:1"  # for drivers that are never called


def test_phases_are_rounded_wrapped_and_reach_their_own_elements():
    with Iiod() as iiod:
        driver = spsa.Adar1000(iiod.uri, CHIPS, gain=100)
        assert not iiod.connections
        driver(np.array([[0, 1.5, 90, 180.1, 359.9, -45, 720 + 22.5, 10]]), np.arange(8)[None] != 7)
        assert iiod.phase_deg[:7].tolist() == [0, 2.8125, 90, 180, 0, 315, 22.5]
        assert iiod.gain.tolist() == [100] * 7 + [0]
        assert iiod.values["BEAM0 INPUT voltage1 attenuation"] == "0"  # element 8; the chip's 0 puts the attenuator in
        assert iiod.on.tolist() == [True] * 7 + [False]


def test_only_changes_are_written_and_each_chip_is_latched_once():
    with Iiod() as iiod:
        driver = spsa.Adar1000(iiod.uri, CHIPS)
        driver(np.zeros((1, 8)), ALL_ON)
        iiod.writes.clear()
        driver(90.0 * (np.arange(8)[None] == 0), ALL_ON)
        assert iiod.writes == ["BEAM1 INPUT voltage2 phase", "BEAM0 rx_load_spi", "BEAM1 rx_load_spi"]


def test_the_phaser_is_put_in_receive_mode_and_tuned_before_its_first_beam():
    with Iiod() as iiod:
        boards = []
        spsa.Adar1000(iiod.uri, lo_hz=12.7e9, setup=boards.append)(45.0 * np.arange(8)[None], ALL_ON)
        assert [type(board).__name__ for board in boards] == ["CN0566"]
        assert iiod.values["adf4159 OUTPUT altvoltage0 frequency"] == "3175000000"
        assert iiod.values["BEAM0 rx_en"] == iiod.values["BEAM1 rx_en"] == "1"
        assert iiod.phase_deg.tolist() == [45 * n for n in range(8)]
        assert iiod.on.all()


def test_after_a_refused_write_it_connects_again_and_writes_everything():
    with Iiod() as iiod:
        driver = spsa.Adar1000(iiod.uri, CHIPS)
        driver(np.full((1, 8), 45.0), ALL_ON)
        iiod.broken = True
        with pytest.raises(spsa.RunError, match=f"cannot write to the ADAR1000 at {iiod.uri}: Input/output error"):
            driver(np.zeros((1, 8)), ALL_ON)
        iiod.broken = False
        iiod.values.clear()  # as after a power cut
        driver(np.full((1, 8), 45.0), ALL_ON)
        assert iiod.on.all()
        assert iiod.phase_deg.tolist() == [45] * 8


def test_the_loop_locks_on_the_satellite_through_the_library():
    scenario = spsa.Scenario(spsa.PlanarArray(1, 8), snr_db=0, motion="still", satellite=spsa.Look(270, 60))
    with Iiod(lambda *state: loop.radio.set_phases(*state)) as iiod:
        loop = DriverLoop(scenario, Patient, driver=spsa.Adar1000(iiod.uri, CHIPS))
        _, v = loop.lock()
    assert v == pytest.approx(0.5, abs=0.06)  # west of a vehicle that heads north is its left, 60° up


def test_a_chip_that_is_not_there_stops_the_run_with_its_name():
    with Iiod() as iiod:
        scenario = spsa.Scenario(spsa.PlanarArray(1, 4))
        loop = DriverLoop(scenario, "fixed", driver=spsa.Adar1000(iiod.uri, {"BEAM7": [1, 2, 3, 4]}))
        run(loop.top)
    assert f"cannot open the ADAR1000 at {iiod.uri}: Device not found for BEAM7" in loop.front_end.fault


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        *(({"uri": uri}, "uri must name one device") for uri in ("", None, "ip:", "usb:", "127.0.0.1")),
        ({"chips": {"BEAM0": [1, 2, 3]}}, "must be 4 numbers"),
        ({"chips": {"BEAM0": [0, 1, 2, 3]}}, "each element from 1 to 4 once"),
        ({"chips": ["BEAM0"]}, "chips must map"),
        ({"chips": CHIPS, "lo_hz": 1e10}, "lo_hz is the Phaser's"),
        ({"gain": 128}, "gain must be from 1 to 127"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_opened(settings, cause):
    with pytest.raises(spsa.InputError, match=cause):
        spsa.Adar1000(**{"uri": LOOPBACK, **settings})


def test_an_array_of_another_size_is_refused_when_the_block_is_made():
    with pytest.raises(spsa.InputError, match="the driver has 8 elements, and the 4x4 array has 16"):
        spsa.driver_front_end(spsa.PlanarArray(4, 4), spsa.Adar1000(LOOPBACK))
