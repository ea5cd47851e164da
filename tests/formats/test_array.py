import numpy as np
import pytest
from gnuradio import spsa

from support import shared

CARRIER_HZ = 299_792_458 / 0.2
METRES = np.array([[0.1, 0, 0], [0, 0.1, 0.02], [-0.1, 0, 0], [0, -0.1, -0.02]])
BODY = "x_m,y_m,z_m,phase_deg\n0.1,0,0,0\n0,0.1,0.02,10.5\n-0.1,0,0,20\n0,-0.1,-0.02,-30\n"


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        ("Mast array\n" + BODY.replace(",", ";").replace(".", ",").replace("x_m", "X (m)")).encode("utf-16"),
        "east_m,north_m,up_m,phase_deg,gain\n0,0.1,0,0,1\n-0.1,0,0.02,10.5,1\n0,-0.1,0,20,1\n0.1,0,-0.02,-30,1\n",
        "channel,x_m,y_m,z_m,phase_deg\n4,0,-0.1,-0.02,-30\n1,0.1,0,0,0\n2,0,0.1,0.02,10.5\n3,-0.1,0,0,20\n",
        BODY.replace("deg\n", "deg\nm,m,m,deg\n").replace("0.1,", "0.1 m,"),
    ],
    ids=["plain", "from a spreadsheet", "east and north", "sorted by another column", "with units"],
)
def test_positions_become_wavelengths_forward_left_and_up(saved, text):
    array = spsa.read_array(saved(text), CARRIER_HZ)
    assert array.positions == pytest.approx(METRES / 0.2)
    assert list(array.phase_deg) == [0, 10.5, 20, -30]


def test_a_flat_line_with_no_phases_is_read_with_a_warning(saved, caplog):
    array = spsa.read_array(saved("x_m,y_m,phase_deg\n0,0,\n0.1,0.1\n0.2,0.2\n"), CARRIER_HZ)
    assert (array.size, array.phase_deg) == (3, None)
    assert "on a line" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x_m,y_m\n", "no elements"),
        ("x,y\n0,0\n", "lacks the header x_m,y_m or east_m,north_m"),
        (BODY + "0.1,0,0,5\n", "lines 2 and 6 give the same place"),
        (BODY.replace("0.02,10.5", ",10.5"), "line 3: z_m must be a number"),
        (BODY.replace("z_m", "z_mm"), "column 'z_mm'"),
        (BODY.replace("phase_deg", "phase_rad"), "column 'phase_rad'"),
        (BODY.replace("phase_deg", "phase_offset_deg"), "column 'phase_offset_deg'"),
        ("channel,x_m,y_m\n1,0,0\n1,0.1,0\n", "lines 2 and 3 both give channel 1"),
        ("x_m,y_m\n0,0\n100,0\n0,100\n", "millimetres"),
        ("x_m,y_m\n0,0\n5,0\n0,5\n", "millimetres"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(saved, text, cause):
    with pytest.raises(spsa.InputError, match=f"log.txt: .*{cause}"):
        spsa.read_array(saved(text), CARRIER_HZ)


def test_metres_need_a_carrier(saved):
    with pytest.raises(spsa.InputError, match="--carrier"):
        spsa.read_array(saved(BODY), None)


@pytest.mark.parametrize(("prn", "east", "north"), [(27, -0.358, 0.027), (28, 0.637, 0.376)])
def test_a_real_array_steers_at_its_satellites(prn, east, north):
    array = spsa.read_array(shared("array/elements.csv"), 1575.42e6)
    samples = np.load(shared(f"array/gps_prn{prn}.npy"))
    weights = array.steering(north, -east) * np.exp(1j * np.radians(array.phase_deg))
    best = np.exp(1j * np.angle(np.linalg.svd(samples, full_matrices=False)[0][:, 0]))
    assert np.linalg.norm(weights.conj() @ samples) > 0.9 * np.linalg.norm(best.conj() @ samples)


NUMBERED = "channel,x_m,y_m\n2,0.1,0\n1,0,0\n3,0,0.1\n4,0.1,0.1\n"


@pytest.mark.parametrize(
    "text",
    [
        NUMBERED + "Total,0.2,0.2\n",
        NUMBERED + "Summe:,0.2,0.2\nAverage,0.05,0.05\n",
        "x_m,y_m\n0,0\n0.1,0\n0,0.1\n0.1,0.1\nTOTAL,0.2\n",
        "no,x_m,y_m\n1,0,0\n2,0.1,0\n3,0,0.1\n4,0.1,0.1\nYhteensä,0.2,0.2\n",
        "no,x_m,y_m\n1,0,0\n2,0.1,0\n3,0,0.1\n4,0.1,0.1\n,0.2,0.2\n",
        "x_m,y_m\n0,0\n0.1,0\n0,0.1\n0.1,0.1\n0.2,0.2\n",
    ],
)
def test_a_spreadsheets_totals_are_no_element(saved, caplog, text):
    assert spsa.read_array(saved(text), CARRIER_HZ) == spsa.Array([[0, 0], [0.5, 0], [0, 0.5], [0.5, 0.5]])
    assert "sums up the others" in caplog.text


@pytest.mark.parametrize(
    "text",
    [NUMBERED, "x_m,y_m\n0.1,0\n0,0.1\n-0.1,0\n0,-0.1\n0,0\n", "channel,x_m,y_m,note\n1,0,0,max\n2,0.1,0\n3,0,0.1\n"],
    ids=["a corner", "a centre", "a remark"],
)
def test_an_element_that_is_like_a_total_is_kept(saved, caplog, text):
    assert spsa.read_array(saved(text), CARRIER_HZ).size == text.count("\n") - 1
    assert not caplog.messages


def test_the_amplitudes_become_the_taper_in_the_order_of_the_channels(saved):
    array = spsa.read_array(saved("channel,x_m,y_m,Amplitude\n2,0.1,0,1\n1,0,0,2\n3,0,0.1,0.5\n"), CARRIER_HZ)
    assert list(array.amplitude) == [1, 0.5, 0.25]


@pytest.mark.parametrize("name", ["amplitude_db", "gain", "weight"])
def test_a_taper_under_another_name_is_reported(saved, caplog, name):
    assert spsa.read_array(saved(f"x_m,y_m,{name}\n0.1,0,1\n0,0,2\n0,0.1,3\n"), CARRIER_HZ).amplitude is None
    assert f"'{name}' was left out" in caplog.text
