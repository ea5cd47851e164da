import pickle

import numpy as np
import pytest
from gnuradio import spsa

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
        (TEXT.replace("version 1", "version 2"), "is of version 2"),
        (TEXT.replace(" array 2x2", ""), "line 1 must read '# gr-spsa calibration version 1 array ROWSxCOLS'"),
        (TEXT.replace("2x2", "2x999"), "cols must be from 1 to 128"),
        (TEXT.replace("phase_deg", "phase_rad"), "lacks the header"),
        (TEXT.replace("1,1,90.00\n", ""), "lacks 1 of 4 elements, the first at row 1, col 1"),
        (TEXT.replace("1,1,", "1,0,"), "line 6: it gives row 1, col 0 a second time"),
        (TEXT.replace("1,1,", "1,2,"), "line 6: a 2x2 array has no row 1, col 2"),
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
