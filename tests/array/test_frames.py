import numpy as np
import pytest
from gnuradio.spsa.sky.frames import attitude_angles, attitude_matrix, direction_cosines, look_vector
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

S30, C30 = 0.5, np.sqrt(3) / 2
angles = st.floats(-720, 720) | st.sampled_from([-180.0, -90.0, 0.0, 90.0, 180.0])


@pytest.mark.parametrize(
    ("attitude", "look", "mount", "expected"),
    [
        ((0, 0, 0), (0, 90), (0, 0, 0), (0, 0, 1)),  # the zenith is boresight
        ((0, 0, 0), (0, 0), (0, 0, 0), (1, 0, 0)),  # heading north, the northern horizon is ahead
        ((0, 0, 0), (90, 60), (0, 0, 0), (0, -S30, C30)),  # and east is to the right
        ((0, 0, 90), (0, 60), (0, 0, 0), (0, S30, C30)),  # heading east, north is to the left
        ((0, 30, 0), (0, 90), (0, 0, 0), (S30, 0, C30)),  # nose up, the zenith moves forward
        ((30, 0, 0), (0, 90), (0, 0, 0), (0, S30, C30)),  # right side down, the zenith moves left
        ((30, 0, 90), (180, 60), (0, 0, 0), (0, 0, 1)),  # heading east and rolled right, the roof faces south
        ((180, 0, 0), (0, 90), (0, 0, 0), (0, 0, -1)),  # upside down
        ((0, 0, 0), (180, 60), (0, 30, 0), (0, 0, 1)),  # an array with its front edge raised faces aft
        ((0, 0, 0), (90, 60), (0, 0, 90), (S30, 0, C30)),  # an array turned to the right has x to the east
        ((0, 0, 90), (270, 60), (0, 30, 0), (0, 0, 1)),  # the mount turns with the vehicle
    ],
)
def test_directions_worked_out_by_hand(attitude, look, mount, expected):
    found = direction_cosines(attitude_matrix(*attitude), look_vector(*look), mount)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(angles, angles, angles)
def test_rotations_agree_with_scipy_and_survive_the_way_back(roll, pitch, yaw):
    matrix = attitude_matrix(roll, pitch, yaw)
    np.testing.assert_allclose(
        matrix, Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_matrix(), atol=1e-9
    )
    np.testing.assert_allclose(attitude_matrix(*attitude_angles(matrix)), matrix, atol=1e-9)
