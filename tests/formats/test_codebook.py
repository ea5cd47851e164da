import csv

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.formats.codebook import write_codebook

from support import STORED

ARRAY = spsa.PlanarArray(4, 6, 0.55)
DOME = spsa.Array(np.random.default_rng(1).uniform(-1, 1, (12, 3)), phase_deg=np.arange(12))
TITLE = "# gr-spsa codebook version 1 array 4x6 spacing 0.55\n"
PLAIN = TITLE + "index,u,v,rows,cols\n3,0.5,-0.25,4,6\n1,0,0.125,2,2\n"


def read(folder, content):
    path = folder / "beams.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return spsa.read_codebook(path)


def test_a_designed_codebook_survives_its_file(tmp_path):
    designed = spsa.Codebook.design(ARRAY, 40, 90, first_index=1, wide_beams=6)
    write_codebook(tmp_path / "beams.csv", designed)
    again = spsa.read_codebook(tmp_path / "beams.csv")
    assert (again.array, again.indices) == (ARRAY, tuple(range(1, 41)))
    np.testing.assert_array_equal(again.directions, designed.directions)
    np.testing.assert_array_equal(again.subarrays, [(4, 6)] * 34 + [(2, 3)] * 6)


def test_a_file_of_release_0_1_opens_whole_and_is_designed_again_as_it_was(tmp_path):
    designed = spsa.Codebook.design(ARRAY, 8, first_index=1, wide_beams=2)
    for codebook in spsa.read_codebook(STORED / "codebook.csv"), designed:
        write_codebook(tmp_path / "again.csv", codebook)
        assert (tmp_path / "again.csv").read_text() == (STORED / "codebook.csv").read_text()


def test_any_other_array_is_stored_with_its_positions(tmp_path):
    designed = spsa.Codebook.design(DOME, 10, wide_beams=2)
    write_codebook(tmp_path / "beams.csv", designed)
    text = (tmp_path / "beams.csv").read_text()
    for content in text, text.replace(",", ";").replace(".", ","):
        again = read(tmp_path, content)
        assert again.active.tolist() == [12] * 8 + [3] * 2 and again.array.phase_deg.tolist() == list(range(12))
        for index in designed.indices:
            np.testing.assert_allclose(again.weights(index), designed.weights(index), atol=1e-7)
    with pytest.raises(spsa.InputError, match="positions of 12 elements, and its first line says 11"):
        read(tmp_path, text.replace("12 elements", "11 elements"))
    with pytest.raises(spsa.InputError, match=r"differs from this one: element \d+ at"):
        again.check_fits(spsa.Array.circle(12, 1))


def test_a_wide_beam_has_the_elements_nearest_the_centre():
    ring_and_core = spsa.Array([*spsa.Array.circle(6, 1).positions, *spsa.Array.circle(3, 0.3).positions])
    assert abs(spsa.Codebook(ring_and_core, [(0.1, 0)], subarrays=[3]).weights(0)).round().tolist() == [0] * 6 + [1] * 3


@pytest.mark.parametrize("array", [ARRAY, DOME], ids=str)
def test_a_beams_pattern_is_the_array_factor_of_its_weights(array):
    codebook = spsa.Codebook.design(array, 12, wide_beams=4)
    expected = [array.nrsp(codebook.weights(index), -0.7, 0.31) for index in codebook.indices]
    np.testing.assert_allclose(codebook.nrsp(-0.7, 0.31), expected, atol=1e-12)
    assert [codebook.nearest(1j * codebook.weights(index)) for index in codebook.indices] == list(range(12))


def test_a_design_covers_its_cone_better_than_a_square_grid():
    array, side = spsa.PlanarArray(4, 4), np.linspace(-7 / 8, 7 / 8, 8) * np.sin(np.radians(45))
    codebooks = spsa.Codebook.design(array, 64, 45), spsa.Codebook(array, [(u, v) for u in side for v in side])
    sky = [pair for pair in np.random.default_rng(0).uniform(-0.7, 0.7, (500, 2)) if np.hypot(*pair) < 0.7]
    designed, square = (np.mean([codebook.nrsp(*pair).max() for pair in sky]) for codebook in codebooks)
    assert designed > square


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace("-0", "−0"),
        "Roof array\n\n" + TITLE + 'V,"Index",Name,U,Rows,Cols\n# fitted\n-0.25,3,a,0.5,,\n,,,,,\n0.125,1.0,b,0,2,2\n',
    ],
)
def test_the_ways_of_saving_a_table_read_alike(tmp_path, content):
    codebook = read(tmp_path, content)
    assert (codebook.array, codebook.indices) == (ARRAY, (3, 1))
    assert codebook.directions.tolist() == [[0.5, -0.25], [0, 0.125]]
    assert codebook.subarrays.tolist() == [[4, 6], [2, 2]]


def test_directions_may_be_angles(tmp_path):
    codebook = read(tmp_path, TITLE + "index,theta_deg,phi_deg\n1,30,90\n2,-30°,0\n")
    np.testing.assert_allclose(codebook.directions, [[0, 0.5], [-0.5, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("index,u,v\n0,0,0\n", "lacks the line '# gr-spsa codebook version 1"),
        (PLAIN.replace("version 1", "version 3"), "of version 3"),
        (PLAIN.replace(" spacing 0.55", ""), "line 1 must read"),
        (TITLE + "index,azimuth,elevation\n0,0,0\n", "lacks the header"),
        (TITLE + "index,u,v\n", "from 1 to 4096 directions, not 0"),
        (TITLE + "index,u,v\n0,0,5,0,25\n", "line 3: it has more cells"),
        (PLAIN + "3,0,0,4,6\n", "index 3 is given to two beams"),
        (PLAIN + "4,30,0,4,6\n", "line 5: the direction must have u² "),
        (PLAIN + "4,0.1\n", "line 5: v must be a number"),
        (PLAIN + "4,0,0,2,\n", "line 5: cols must be a number"),
        (PLAIN + "4.5,0,0,4,6\n", "line 5: index must be a whole number"),
        (PLAIN + "4,0,0,5,6\n", "beam 4's rows must be from 1 to 4"),
        (bytes(range(256)), "is not text"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_cause(tmp_path, content, cause):
    with pytest.raises(spsa.InputError, match=f"beams.csv: .*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_phases_to_load_bring_a_real_arrays_paths_into_step(tmp_path, sign):
    errors_deg = np.random.default_rng(2).uniform(-180, 180, (4, 6))
    spsa.write_calibration(tmp_path / "errors.csv", spsa.Calibration(errors_deg))
    read(tmp_path, PLAIN)
    files = {"codebook": "beams.csv", "calibration": "errors.csv", "phases": "phases.csv"}
    words = [f"--{option}={tmp_path / name}" for option, name in files.items()]
    assert main(["codebook", *words, "--phase-bits=7", f"--steering-sign={sign}"]) == 0
    table = list(csv.DictReader((tmp_path / "phases.csv").read_text().splitlines()[1:]))
    assert all(float(row["phase_deg"]) == int(row["code"]) * 2.8125 for row in table)
    for index, (u, v), active in ("3", (0.5, -0.25), 24), ("1", (0, 0.125), 4):
        total = 0
        for row in (row for row in table if row["index"] == index and row["on"] == "1"):
            m, n = int(row["row"]), int(row["col"])
            sooner_deg = 360 * 0.55 * (m * u + n * v)  # the wave reaches an element nearer the satellite first
            total += np.exp(1j * np.radians(sooner_deg + errors_deg[m, n] + sign * float(row["phase_deg"])))
        assert abs(total) == pytest.approx(active, rel=1e-3)


def test_the_phases_of_any_array_take_out_those_that_its_file_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = np.column_stack([DOME.positions, 30 * DOME.phase_deg])  # a wavelength is a metre
    np.savetxt("dome.csv", table, delimiter=",", header="x_m,y_m,z_m,phase_deg", comments="")
    design = "codebook --array dome.csv --carrier 299792458 --beams 3 --wide-beams 1 --subarray 5 --out beams.csv"
    assert main(design.split()) == 0
    assert main(["codebook", "--codebook=beams.csv", "--phases=phases.csv"]) == 0
    settings = np.loadtxt("phases.csv", delimiter=",", skiprows=2).reshape(3, 12, 4)
    for (u, v), beam, active in zip(spsa.read_codebook("beams.csv").directions, settings, (12, 12, 5), strict=True):
        sooner_deg = 360 * table[:, :3] @ (u, v, np.sqrt(1 - u * u - v * v))
        total = beam[:, 2] @ np.exp(1j * np.radians(sooner_deg + table[:, 3] + beam[:, 3]))
        assert abs(total) == pytest.approx(active, rel=1e-3)
