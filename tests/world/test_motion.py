import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import attitude_angles
from gnuradio.spsa.world.motion import built_in_motion
from scipy.spatial.transform import Rotation

from support import shared


def rms_rate(motion, duration_s):
    rotations = Rotation.from_matrix(motion.attitude(np.arange(0, duration_s, 0.1)))
    return np.sqrt(np.mean((rotations[1:] * rotations[:-1].inv()).magnitude() ** 2)) / 0.1


def test_a_log_turns_the_short_way_through_north_and_then_holds():
    motion = spsa.LoggedMotion([100, 101], 0, 0, [359, 3])
    yaw = attitude_angles(motion.attitude(np.array([0, 0.125, 0.5, 1, 50])))[:, 2]
    np.testing.assert_allclose(yaw, [359, 359.5, 1, 3, 3], atol=1e-9)


@pytest.mark.parametrize("name", ["car", "ship", "aircraft"])
def test_built_in_motions_turn_about_as_fast_as_the_real_logs(name):
    real = spsa.read_motion(shared(f"motion/{name}.csv"))
    assert 0.5 < rms_rate(built_in_motion(name, 3), 600) / rms_rate(real, real.duration_s) < 2


def test_built_in_motions_are_seeded_and_endless():
    late = np.array([1e6, 1e6 + 1])
    one, same, other = (built_in_motion("car", seed).attitude(late) for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.allclose(one, other)
    assert not np.allclose(one[0], one[1])


def test_a_new_turn_rate_keeps_the_heading():
    turn = spsa.Turn.continuing(spsa.Turn(10), 2.0, -30)
    np.testing.assert_allclose(attitude_angles(turn.attitude(np.array([2.0, 2.5])))[:, 2], [20, 5])


@pytest.mark.parametrize(
    "columns", [([0, 0], 0, 0, 0), ([0, 1], 0, 0, [0, np.nan]), ([], 0, 0, 0), ([0, 1], 0, 0, [1, 2, 3])]
)
def test_an_impossible_log_is_refused(columns):
    with pytest.raises(spsa.InputError):
        spsa.LoggedMotion(*columns)
