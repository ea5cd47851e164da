import pickle

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.formats.calibration import hardware_calibration

from support import STORED

TITLE = "# gr-spsa calibration version 1 array 2x2"
TEXT = f"{TITLE}\nrow,col,phase_deg\n0,0,0.00\n0,1,-12.50\n1,0,179.99\n1,1,90.00\n"
PHASES = [[0, -12.5], [179.99, 90]]


def read(tmp_path, content):
    path = tmp_path / "phases.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return spsa.read_calibration(path)


def test_version_1_is_written_as_documented(tmp_path):
    spsa.write_calibration(tmp_path / "out.csv", spsa.Calibration(PHASES))
    assert (tmp_path / "out.csv").read_text() == TEXT


def test_any_phases_come_back(tmp_path):
    phases = np.random.default_rng(0).uniform(-2000, 2000, (3, 5))
    spsa.write_calibration(tmp_path / "out.csv", spsa.Calibration(phases))
    found = spsa.read_calibration(tmp_path / "out.csv").phase_deg
    np.testing.assert_allclose(np.exp(1j * np.radians(found - phases)), 1, atol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        TEXT.replace(",", ";").replace(".", ",").replace("2x2", "2x2;;") + ";;\n",
        TEXT.replace(",", " , ").replace("-12", "−12").replace("phase_deg", "Phase_Deg"),
        f'Roof array\n"{TITLE}"\n\nphase_deg,note,col,row\n90,,1,1\n# swapped\n179.99,"a, b",0,1\n-12.5,,1,0\n0,,0,0',
    ],
)
def test_it_reads_the_file_as_editors_and_spreadsheets_save_it(tmp_path, content):
    assert read(tmp_path, content).phase_deg.tolist() == PHASES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (pickle.dumps([0.0] * 8), "is a pickle"),
        (bytes(range(256)), "is not text"),
        (TEXT.replace(TITLE, ""), "lacks the line '# gr-spsa calibration version 1"),
        (TEXT.replace("version 1", "version 3"), "is of version 3"),
        (TEXT.replace(" array 2x2", ""), "line 1 must read '# gr-spsa calibration version 1 array ROWSxCOLS'"),
        (TEXT.replace("2x2", "2x999"), "cols must be from 1 to 128"),
        (TEXT.replace("phase_deg", "phase_rad"), "lacks the header"),
        (TEXT.replace("1,1,90.00\n", ""), "lacks 1 of 4 elements, the first at row 1, col 1"),
        (TEXT.replace("1,1,", "1,0,"), "line 6: it gives row 1, col 0 a second time"),
        (TEXT.replace("1,1,", "1,2,"), "line 6: the array has no row 1, col 2; the last is row 1, col 1"),
        (TEXT.replace("1,1,", "0.5,1,"), "has no row 0.5"),
        (TEXT.replace("90.00", "nan"), "line 6: phase_deg must be a number"),
        (TEXT.replace("-12.50", "-12,50"), "line 4: it has more cells than the header's 3"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(spsa.InputError, match=f"phases.csv: .*{cause}"):
        read(tmp_path, content)


def test_a_tracker_that_never_locked_leaves_an_earlier_file_alone(tmp_path):
    read(tmp_path, TEXT)
    with pytest.raises(spsa.InputError, match="there is no calibration to write"):
        spsa.write_calibration(tmp_path / "phases.csv", None)
    assert (tmp_path / "phases.csv").read_text() == TEXT


def test_a_file_of_release_0_1_opens_whole_and_is_written_again_as_it_was(tmp_path):
    calibration = spsa.read_calibration(STORED / "calibration.csv")
    table = np.loadtxt(STORED / "calibration.csv", delimiter=",", skiprows=2)
    assert calibration.phase_deg.tolist() == table[:, 2].reshape(2, 3).tolist()
    spsa.write_calibration(tmp_path / "again.csv", calibration)
    assert (tmp_path / "again.csv").read_text() == (STORED / "calibration.csv").read_text()


def test_any_other_array_is_written_as_version_2(tmp_path):
    spsa.write_calibration(tmp_path / "out.csv", spsa.Calibration([0, -12.5, 90]))
    text = "# gr-spsa calibration version 2 array 3 elements\nelement,phase_deg\n0,0.00\n1,-12.50\n2,90.00\n"
    assert (tmp_path / "out.csv").read_text() == text
    assert read(tmp_path, text.replace(",", ";").replace(".", ",")).phase_deg.tolist() == [0, -12.5, 90]
    with pytest.raises(spsa.InputError, match="lacks 1 of 4 elements, the first at element 3"):
        read(tmp_path, text.replace("3 elements", "4 elements"))


@pytest.mark.parametrize("phases", [[10, 20, 30], [[10, 20, 30]]])
def test_real_elements_lose_the_arrays_own_phases_and_the_calibrations(phases):
    positions = spsa.Array.circle(3, 0.3).positions
    for own, given, total in (
        (None, phases, [10, 20, 30]),
        ([1, 2, 3], None, [1, 2, 3]),
        ([1, 2, 3], phases, [11, 22, 33]),
    ):
        calibration = hardware_calibration(given and spsa.Calibration(given), spsa.Array(positions, own))
        assert np.angle(calibration.apply(np.ones(3)), deg=True) == pytest.approx(total)
    assert hardware_calibration("", spsa.Array(positions)) is None


def test_a_calibration_of_another_array_names_both():
    with pytest.raises(spsa.InputError, match="for a 2x2 array, not for a 4-element one"):
        hardware_calibration(spsa.Calibration(PHASES), spsa.Array.circle(4, 0.4))
