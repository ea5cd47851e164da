from xml.etree import ElementTree

import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.formats.run_log import LiveLog
from gnuradio.spsa.world.score import row_of
from gnuradio.spsa.world.view import View


def words_in(picture):
    """Matplotlib puts each text of an SVG in a comment."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    return {each.text.strip() for each in ElementTree.parse(picture, parser).iter(ElementTree.Comment)}


def test_a_log_is_drawn_with_its_truth_or_without(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "--duration", "0.1", "--log", "run.csv"]) == 0
    assert main(["plot", "run.csv", "--out", "run.svg"]) == 0
    assert {"true u", "Loss (dB)", "locked"} <= words_in("run.svg")
    log = LiveLog("live.csv")
    for at in range(3):
        log.write(row_of(View(at, "locked", 0.1, 0.2, power=2.0, reason="watchdog")))
    log.close()
    assert main(["plot", "live.csv", "--out", "live.svg"]) == 0
    assert words_in("live.svg") & {"true u", "Loss (dB)", "Reading (dB)", "watchdog"} == {"Reading (dB)", "watchdog"}
    assert main(["plot", "live.csv"]) == 0
    assert capsys.readouterr().out.endswith("Wrote live.png.\n") and (tmp_path / "live.png").stat().st_size


@pytest.mark.parametrize(
    ("words", "cause"),
    [("none.csv", "none.csv: No such file"), ("log.png", "has no rows"), ("log.png --out log.png", "also an input")],
)
def test_bad_input_is_named_and_nothing_is_written(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.png").write_text(",".join(spsa.Row._fields))
    assert main(["plot", *words.split()]) == 2
    assert cause in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1
