import re
from types import SimpleNamespace

import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.cli.report import link_lines, reason_lines
from gnuradio.spsa.reasons import REASONS


@pytest.mark.parametrize(
    ("transmit_share", "longest", "last", "told"),
    [
        (0.9, "searching", "", []),
        (0.9, "searching", "fade", ["at the end was fade"]),
        (0.2, "fade", "", ["60.0% of the run was fade"]),
        (0.2, "fade", "resuming", ["60.0% of the run was fade", "at the end was resuming"]),
        (0.0, "no-signal", "no-signal", ["60.0% of the run was no-signal"]),
        (0.0, "searching", "no-signal", ["at the end was no-signal"]),
    ],
)
def test_it_names_the_reason_that_held_longest_and_the_last(transmit_share, longest, last, told):
    why = {
        "main_reason": longest,
        "main_reason_share": 0.6,
        "main_evidence": "Then.",
        "reason": last,
        "evidence": "Now.",
    }
    lines = reason_lines(spsa.Result(1, 1, None, 0, 0, 0, transmit_share=transmit_share, **why))
    for line, words in zip(lines, told, strict=True):
        code = words.split()[-1]
        sentence, cure = REASONS[code]
        assert line.endswith(f"{words}. {sentence} {'Now.' if code == last else 'Then.'} {cure}")


def lines_of(**fields):
    flags = SimpleNamespace(eirp=None, constellation=None, mute=None)
    return list(link_lines(spsa.Result(1, 1, 0.8, 0, 0, 0, **fields), flags))


def test_it_gives_interference_the_links_share_of_the_whole_run_and_both_errors():
    link = {"output_snr_db": 4.1, "output_sinr_db": -1.6, "margin_db": -2.6, "availability": 1, "run_availability": 0.2}
    assert lines_of(**link, true_error_deg=1.05, stated_error_deg=0.1) == [
        "The output SNR was 4.10 dB and C/(N+I) was -1.60 dB, a margin of -2.60 dB.",
        "The link was up 100.0% of that time, and 20.0% of the whole run.",
        "The true pointing error was 1.050° rms, and it stated 0.100°.",
    ]
    assert lines_of(output_snr_db=4.1, output_sinr_db=4.1) == []
    assert lines_of(output_sinr_db=9.0) == ["The output C/(N+I) was 9.00 dB."]


@pytest.mark.parametrize("sought", [False, True])
def test_it_speaks_of_the_heading_only_where_that_was_sought(sought, capsys):
    words = "run --array 16x16 --motion still --duration 1 --expect 3" + " --find-heading --sensor-heading 40" * sought
    assert main(words.split()) == 0
    found = re.findall(r"heading to be (\S+)°", capsys.readouterr().out)
    assert list(map(float, found)) == pytest.approx([40] * sought, abs=1)
