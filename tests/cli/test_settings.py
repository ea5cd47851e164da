"""The declarations of settings, against the classes whose fields they set."""

import dataclasses
import re

import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.flags import command_help
from gnuradio.spsa.settings.commands import COMMANDS, shared
from gnuradio.spsa.settings.world import WORLD

PARTS = {
    "link": spsa.Link,
    "elements": spsa.Elements,
    "sensor": spsa.Sensor,
    "budget": spsa.Budget,
    "scenario": spsa.Scenario,
    "log": spsa.LogOptions,
}


@pytest.mark.parametrize("setting", [each for each in WORLD.values() if each.sets], ids=lambda each: each.name)
def test_a_setting_sets_a_real_field_and_states_that_fields_default(setting):
    stated = re.search(r"\(default ([-\d.e]+)\b", f"{setting.help} (default {setting.default})")
    for owner, name in (target.split(".") for target in setting.sets.split()):
        [field] = (field for field in dataclasses.fields(PARTS[owner]) if field.name == name)
        assert not stated or float(stated[1]) == field.default


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_shows_its_settings_and_has_those_that_they_need(name):
    table, page = COMMANDS[name].settings, command_help(name, whole=True)
    for setting in table.values():
        assert setting.positional or not setting.help or f"--{setting.name}" in page
        assert set(setting.needs.split()) <= (shared(table) if "scenario" in table else table).keys()


def test_every_input_file_that_a_scenario_can_name_is_declared_as_a_path():
    stored = [setting for setting in shared({}).values() if setting.stored]
    assert {each.name for each in stored if "FILE" in each.unit} == {each.name for each in stored if each.path}


def test_a_keyword_keeps_every_digit_and_is_checked_as_its_flag_is():
    assert spsa.read_scenario("paper", seed=2**62 + 1).seed == 2**62 + 1
    for value in True, 10**400, float("nan"), (1, 2):
        with pytest.raises(spsa.InputError, match="--rain: must be a finite number"):
            spsa.read_scenario("paper", rain=value)
