import dataclasses
import os
import resource

import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import _parse, main
from gnuradio.spsa.settings.build import log_options

from support import gr_spsa

LOG = "Zeit [ms];Heading (°);Roll (°);Pitch (°)\n1000;-10;0;1,5\n1500;5;-2;1,5\nlost\n2000;10;-0,00001;1,5\n"
UNDERSTOOD = """time_s,roll_deg,pitch_deg,yaw_deg
0.000000,0.0000,1.5000,350.0000
0.500000,-2.0000,1.5000,5.0000
1.000000,0.0000,1.5000,10.0000
"""


def test_the_table_goes_to_standard_output_and_the_account_to_standard_error(tmp_path):
    (tmp_path / "boat.csv").write_text(LOG, "cp1252")
    done = gr_spsa("motion", tmp_path / "boat.csv")
    assert (done.returncode, done.stdout) == (0, UNDERSTOOD)
    for remark in (
        "yaw in 'Heading (°)'",
        "time in ms",
        "3 attitudes over 1 s",
        "roll 4.0°/s",
        "yaw 30.0°/s",
        "at line 4",
    ):
        assert done.stderr.count(remark) == 1


def test_its_own_output_reads_back_unchanged(tmp_path, capsys):
    (tmp_path / "again.csv").write_text(UNDERSTOOD)
    assert main(["motion", str(tmp_path / "again.csv")]) == 0
    assert capsys.readouterr().out == UNDERSTOOD


def test_every_option_has_the_flag_that_messages_name():
    values = dict(angles="rad", frame="enu", time_unit="us", rate_hz=5, invert="roll", columns="yaw=2")
    values.update(sentence="HDT", dates="dmy", decimal="comma", encoding="cp1251")
    assert set(values) == {field.name for field in dataclasses.fields(spsa.LogOptions)}
    words = [f"--motion-{name.removesuffix('_hz').replace('_', '-')}={value}" for name, value in values.items()]
    assert log_options(_parse(["motion", "a.csv", *words])) == spsa.LogOptions(**values)
    assert log_options(_parse(["motion", "a.csv"])) == spsa.LogOptions()


@pytest.mark.parametrize(("size", "cause"), [(5 * 2**30, "limit is 1,024 MiB"), (2**30, "longer than the limit")])
def test_a_log_past_a_limit_is_refused_within_4_gb(tmp_path, sparse_files, size, cause):
    path = tmp_path / "huge.csv"
    path.write_text(UNDERSTOOD)
    os.truncate(path, size)
    done = gr_spsa("motion", path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "is a folder"), ("pipe", "is a pipe")])
def test_what_is_no_file_is_refused(tmp_path, capsys, name, cause):
    os.mkfifo(tmp_path / "pipe")
    assert main(["motion", str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err
