import pytest
from gnuradio import spsa
from gnuradio.spsa.formats.output import check_outputs, whole_file


def test_a_failure_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyError), whole_file(path) as partial:
        partial.write_text("half")
        raise KeyError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_recognised_under_another_name(tmp_path, link):
    (tmp_path / "in").write_text("precious")
    getattr(tmp_path / "out", link)(tmp_path / "in")
    with pytest.raises(spsa.InputError, match=r"--log .* is also an input"):
        check_outputs({"--log": tmp_path / "out"}, [tmp_path / "in"])
