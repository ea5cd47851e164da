import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.report import reason_lines
from gnuradio.spsa.reasons import REASONS


@pytest.mark.parametrize(
    ("transmit_share", "main", "last", "told"),
    [
        (0.9, "searching", "", []),
        (0.9, "searching", "fade", ["at the end was fade"]),
        (0.2, "fade", "", ["60.0% of the run was fade"]),
        (0.2, "fade", "resuming", ["60.0% of the run was fade", "at the end was resuming"]),
        (0.0, "no-signal", "no-signal", ["60.0% of the run was no-signal"]),
        (0.0, "searching", "no-signal", ["at the end was no-signal"]),
    ],
)
def test_it_names_the_reason_that_held_longest_and_the_last(transmit_share, main, last, told):
    why = {"main_reason": main, "main_reason_share": 0.6, "main_evidence": "Then.", "reason": last, "evidence": "Now."}
    lines = reason_lines(spsa.Result(1, 1, None, 0, 0, 0, transmit_share=transmit_share, **why))
    for line, words in zip(lines, told, strict=True):
        code = words.split()[-1]
        sentence, cure = REASONS[code]
        assert line.endswith(f"{words}. {sentence} {'Now.' if code == last else 'Then.'} {cure}")
