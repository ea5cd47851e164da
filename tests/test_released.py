"""What the releases exported still takes the same arguments, and what they stored still opens.

The files of tests/stored were made by 0.1, and those of tests/stored/0.2 by 0.2. Never make them again.
"""

import csv
import inspect
import shlex
import shutil
from dataclasses import field, fields, make_dataclass
from functools import reduce
from itertools import takewhile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spsa
from gnuradio.spsa.blocks.plumbing import pmts
from gnuradio.spsa.cli.flags import _Parser
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.study.sweep import fingerprint

from support import STORED

SECOND = STORED / "0.2"


def listed(name):
    return {line.split()[0]: shlex.split(line)[1:] for line in (SECOND / name).read_text().splitlines()}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_name_and_method_takes_its_arguments_in_their_order_and_needs_no_more():
    """In names.txt, "*" comes before the keywords, and "=" marks an argument that has a default."""
    names = listed("names.txt")
    assert len([name for name in names if "." not in name]) == 65
    for name, words in names.items():
        assert name.partition(".")[0] in spsa.__all__
        thing = reduce(getattr, name.split("."), spsa)
        if not words:
            continue
        signature = inspect.signature(thing)
        signature = signature.replace(parameters=[each for key, each in signature.parameters.items() if key != "self"])
        in_order = [word.rstrip("=") for word in takewhile(lambda word: word != "*", words)]
        assert list(signature.parameters)[: len(in_order)] == in_order, name
        try:
            signature.bind_partial(*in_order)
            signature.bind(**{word.rstrip("="): None for word in words if word != "*"})
            signature.bind(**{word: None for word in words if word[-1] not in "*="})
        except TypeError as error:
            pytest.fail(f"{name}: {error}")


@pytest.mark.parametrize(("command", "flags"), listed("flags.txt").items(), ids=listed("flags.txt"))
def test_every_command_keeps_its_flags(command, flags):
    assert set(flags) <= set(_Parser(command)._option_string_actions)


def test_counts_are_read_as_a_program_for_either_release_reads_them():
    array, top = spsa.PlanarArray(4, 4), gr.top_block()
    channel, detector, beamformer = spsa.upa_channel(array), spsa.power_detector(), spsa.spsa_beamformer(array)
    samples, messages = blocks.vector_sink_c(), blocks.message_debug()
    top.connect(spsa.signal_source("tone", samples=30_000), channel, detector)
    top.connect(channel, samples)
    top.msg_connect(detector, "power", beamformer, "power")
    top.msg_connect(beamformer, "weights", channel, "weights")
    for port in ("weights", "status"):
        top.msg_connect(beamformer, port, messages, "store")
    top.run()
    tags = [tag.value for tag in samples.tags() if pmt.to_python(tag.key) == "probe"]
    read = set()
    for message in [*map(messages.get_message, range(messages.num_messages())), *tags]:
        for name, count in pmt.to_python(message).items():
            if type(count) is int and count >= 0:
                value = pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL)
                assert pmt.to_long(value) == pmt.to_double(value) == pmt.to_uint64(value) == count
                read.add(name)
    assert read >= {"probe", "heard", "readings", "lost", "start", "samples"}


@pytest.mark.parametrize("bits", [32, 64])
def test_only_a_count_that_outgrows_a_long_goes_as_uint64(bits, monkeypatch):
    most = min(2 ** (bits - 1) - 1, np.iinfo("l").max)
    if bits == 32:  # as on Windows
        monkeypatch.setattr(pmts, "_MAX_LONG", most)
    fits, outgrows = (pmt.deserialize_str(pmt.serialize_str(pmts.from_whole(count))) for count in (most, most + 1))
    assert (pmt.to_long(fits), pmt.is_uint64(outgrows), pmt.to_uint64(outgrows)) == (most, True, most + 1)


@pytest.mark.parametrize(("name", "words"), listed("sweeps.txt").items(), ids=listed("sweeps.txt"))
def test_a_sweep_goes_on_with_its_command_and_with_its_saved_scenario(name, words, tmp_path, monkeypatch):
    if name != "budget":
        pytest.importorskip("skyfield")
    shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(spsa.Summary, "plot", lambda *_: None)  # it would take most of the time
    (tmp_path / f"{name}.settings.json").unlink()  # the digest alone must do
    out, stored = ["--jobs", "1", "--out", f"{name}.csv"], rows_of(SECOND / f"{name}.csv")
    assert main(["sweep", *words, "--duration", "0.02", "--trials", "3", *out]) == 0
    assert main(["sweep", "--scenario", f"{name}.yml", "--trials", "4", *out]) == 0
    assert main(["sweep", "--scenario", f"{name}.yml", "--sensor-delay", "0.01", *out]) == 2
    rows = rows_of(tmp_path / f"{name}.csv")
    assert len(rows) == 2 * len(stored)
    assert [row for row in rows if int(row["trial"]) < 2] == stored


def test_a_sweeps_summary_keeps_its_figures_and_its_columns_keep_their_places(tmp_path):
    spsa.Summary.read(SECOND / "budget.csv").write(tmp_path / "summary.csv")
    for row, stored in zip(rows_of(tmp_path / "summary.csv"), rows_of(SECOND / "budget.summary.csv"), strict=True):
        assert list(row.items())[: len(stored)] == list(stored.items())
    spsa.sweep(algorithm="fixed", trials=1, duration_s=0.002, jobs=1, out=tmp_path / "new.csv")
    (new,), stored = rows_of(tmp_path / "new.csv"), rows_of(SECOND / "budget.csv")[0]
    assert list(new)[: len(stored)] == list(stored)
    assert set(new) >= {each.name for each in fields(spsa.Result)}


def test_a_summary_is_made_of_rows_that_have_only_the_released_columns():
    whole, names = spsa.Summary.read(SECOND / "budget.csv"), rows_of(SECOND / "budget.summary.csv")[0]
    assert str(spsa.Summary([{name: row[name] for name in names} for row in whole.rows])) == str(whole)


SETTINGS = [
    spsa.Sensor(),
    spsa.Budget(52, 12e9, -19),
    spsa.Link(),
    spsa.Elements(),
    spsa.Neighbour(spsa.Look()),
    spsa.Scenario(),
    spsa.PlanarArray(),
    spsa.Listen(),
    spsa.Site(48, 11),
]


@pytest.mark.parametrize("old", SETTINGS, ids=lambda old: type(old).__name__)
def test_a_new_field_changes_a_sweeps_settings_only_where_it_is_set(old):
    kind, values = type(old), {each.name: getattr(old, each.name) for each in fields(old)}
    added = [("shape_of", object, None), ("drift", float, 0.0), ("listed", list, field(default_factory=list))]
    grown = make_dataclass(kind.__name__, added, bases=(kind,), frozen=True)
    grown.__module__ = kind.__module__
    for describe in (fingerprint._describe, fingerprint._spelled):
        assert describe(grown(**values, drift=0)) == describe(old)
        for change in ({"shape_of": np.ones(3)}, {"drift": 0.1}, {"listed": [1]}):
            assert describe(grown(**values, **change)) != describe(old)


def test_a_new_attribute_of_an_array_counts_only_where_it_is_set(monkeypatch):
    array = spsa.Array.circle(5, 0.5)
    before = fingerprint._describe(array)
    monkeypatch.setattr(spsa.Array, "added", None, raising=False)
    array.added = None
    assert fingerprint._describe(array) == before
    array.added = np.ones(5)
    assert fingerprint._describe(array) != before


def test_a_scenario_gives_the_world_that_its_command_gave():
    scenario = spsa.read_scenario(SECOND / "scenario.yml")
    link = spsa.Link(rain_db=2, neighbour=spsa.Neighbour(spsa.Look(60, 55), -6))
    assert (scenario.array, scenario.snr_db, scenario.motion, scenario.seed) == (spsa.PlanarArray(4, 4), -3, "ship", 7)
    assert (scenario.link.rain_db, scenario.link.all_neighbours) == (2, link.all_neighbours)
    assert scenario.sensor == spsa.Sensor(bias_deg=0.5)


def test_version_2_of_the_calibration_and_the_codebook_is_read_whole():
    calibration, codebook = (
        spsa.read_calibration(SECOND / "calibration.csv"),
        spsa.read_codebook(SECOND / "codebook.csv"),
    )
    assert calibration.phase_deg == pytest.approx(
        np.loadtxt(SECOND / "calibration.csv", delimiter=",", skiprows=2)[:, 1]
    )
    positions = np.loadtxt(SECOND / "codebook.csv", delimiter=",", skiprows=2, max_rows=5)
    beams = np.loadtxt(SECOND / "codebook.csv", delimiter=",", skiprows=8)
    assert codebook.array.positions == pytest.approx(positions)
    assert np.column_stack([codebook.indices, codebook.directions]) == pytest.approx(beams[:, :3])
