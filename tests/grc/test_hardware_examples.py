"""The hardware examples, read as the programs that they compile to. None is run, since that would open a radio."""

import re

from companion import compile_to, load

from support import ROOT


def program(name, folder):
    return compile_to(load(ROOT / "examples" / "hardware" / name), folder).read_text(encoding="utf-8")


def test_the_twinrx_channels_have_an_antenna_each_and_one_lo(tmp_path):
    text = program("coherent.grc", tmp_path)

    def by_channel(call):
        return re.findall(rf"radio\.{call}\(\W?(\w+)", text)[:4]

    assert by_channel("set_antenna") == ["RX1", "RX2", "RX1", "RX2"]
    assert by_channel("set_lo_source") == ["internal", "companion", "external", "external"]
    assert by_channel("set_lo_export_enabled") == ["True", "False", "False", "False"]


def test_the_phaser_is_heard_by_both_channels_of_a_named_pluto_at_a_fixed_gain(tmp_path):
    text = program("adar1000.grc", tmp_path)
    assert re.search(r"iio\.fmcomms2_source_fc32\('ip:\S+', \[True, True, True, True\]", text)
    assert re.findall(r"set_gain_mode\(\d, '(\w+)'", text) == ["manual", "manual"]
    assert "uhd" not in text
