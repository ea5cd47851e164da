import ast
import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from companion import build, canvas, compile_to, errors, platform
from gnuradio import spsa
from gnuradio.grc.core import schema_checker
from gnuradio.spsa.blocks.plumbing.base import Block, Composite
from gnuradio.spsa.trackers.paper import AngleSpsa
from gnuradio.spsa.trackers.registry import ALGORITHMS

from support import ROOT, shared

FILES = {path.name.removesuffix(".block.yml"): path for path in sorted((ROOT / "grc").glob("*.block.yml"))}
CATEGORIES = "Loop", "Front Ends", "Simulation", "Stand-ins", "Settings", "Views", "Files"
LOOP = "source:0 channel:0, channel:0 detector:0, detector:power beamformer:power, beamformer:weights channel:weights"
NAMES = [
    "it's",
    'a "b"',
    "'; raise SystemExit; \"",
    "C:\\new\\table\\",
    "Göteborg 東京",
    "${x} %s {0}",
    "myself.snr_db",
]


def described(key):
    return yaml.safe_load(FILES[key].read_text(encoding="utf-8"))


def defaults(key):
    return {parameter["id"]: parameter for parameter in described(key)["parameters"]}


def loop(source=(), channel=(), detector=(), beamformer=(), **others):
    return canvas(
        {
            "source": ("spsa_signal_source", {"samples": 300_000, **dict(source)}),
            "channel": ("spsa_upa_channel", dict(channel)),
            "detector": ("spsa_power_detector", dict(detector)),
            "beamformer": ("spsa_spsa_beamformer", dict(beamformer)),
            **others,
        },
        LOOP,
    )


def setting(kind, /, **parameters):
    return f"variable_spsa_{kind}", parameters


def variable(value):
    return "variable", {"value": repr(value)}


def test_every_exported_block_has_a_file():
    exported = {name: getattr(spsa, name) for name in dir(spsa)}
    blocks = [name for name, kind in exported.items() if inspect.isclass(kind) and issubclass(kind, Block | Composite)]
    assert "upa_channel" in blocks
    assert not [name for name in blocks if f"spsa_{name}" not in FILES]


@pytest.mark.parametrize("key", FILES)
def test_file_is_valid_in_the_category_and_documents_its_ports(key):
    data, checker = described(key), schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(data) and not checker.messages, checker.messages
    assert data["id"] == key and platform().blocks[key].category in [["SPSA", name] for name in CATEGORIES]
    ports = [port["id"] for port in data.get("inputs", []) + data.get("outputs", []) if port["domain"] == "message"]
    assert data["documentation"] and not [port for port in ports if port not in data["documentation"]]


@pytest.mark.parametrize("key", [key for key in FILES if "sample_rate" in defaults(key)])
def test_a_sample_rate_defaults_to_samp_rate_as_a_stock_blocks_does(key):
    """A recording has its own."""
    assert defaults(key)["sample_rate"]["default"] == ("None" if key == "variable_spsa_recording" else "samp_rate")


def test_the_controller_has_the_settings_of_its_two_parts():
    def without_place(parameters):
        return {name: {**fields, "category": None, "hide": None} for name, fields in parameters.items()}

    parts = defaults("spsa_power_detector") | defaults("spsa_spsa_beamformer")
    controller = without_place(defaults("spsa_spsa_controller"))
    assert set(controller) - set(parts) == {"listen", "prn", "path", "search_hz"}
    assert [name for name, fields in without_place(parts).items() if controller[name] != fields] == ["dwell"]


def test_the_three_blocks_track_with_their_defaults(tmp_path):
    top = build(loop(), tmp_path)
    top.run()
    assert top.channel.scenario == spsa.Scenario()
    assert top.beamformer.tracker.state == "locked"


@pytest.mark.parametrize("kind", ["Scenario", "Link", "Neighbour", "Elements", "Sensor", "Budget"])
def test_a_settings_block_has_every_field(kind):
    fields = {field.name for field in dataclasses.fields(getattr(spsa, kind))}
    assert set(defaults(f"variable_spsa_{kind.lower()}")) - {"preset", "overrides", "save_as", "rough"} == fields


@pytest.mark.parametrize("kind", ["Scenario", "Link", "Elements", "Sensor"])
def test_a_settings_block_has_the_defaults_of_python(kind, tmp_path):
    assert build(loop(made=setting(kind.lower())), tmp_path).made == getattr(spsa, kind)()


def test_the_papers_constants_have_the_defaults_of_python():
    parameters = inspect.signature(AngleSpsa).parameters.values()
    constants = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    assert {
        name: ast.literal_eval(defaults("spsa_spsa_beamformer")[name]["default"]) for name in constants
    } == constants


def test_every_setting_reaches_the_channel(tmp_path):
    link = {"gain_db": 1, "phase_deg": 2, "carrier_hz": 3e9, "blocked": True, "blockages": [(4, 5)], "road_s": (6, 7)}
    link |= {"blockage_db": 8, "rain_db": 9, "rain_period_s": 10, "scintillation_db": 11, "scintillation_hz": 12}
    link |= {"rician_k_db": 13, "scatter_hz": 14}
    elements = {"pattern_exponent": 1, "phase_bits": 2, "gain_error_db": 3, "phase_error_deg": 4, "dead_share": 0.5}
    elements |= {"settling_s": 6e-6}
    sensor = {"rate_hz": 1, "noise_deg": 2, "bias_deg": 3, "drift_deg_s": 4, "delay_s": 5}
    plain = {"sample_rate": 2e5, "snr_db": 3, "signal_power": 4, "latency_s": 5e-3, "start_s": 6, "seed": 7}
    plain |= {"mount_deg": (8, 9, 10)}
    # The variables are named as the fields are, which GRC's rewriting of callbacks must survive.
    parts = {
        "array": setting("array", rows=4, cols=6, unit="metres", spacing_m=0.06, carrier_hz=3e9),
        "motion": setting("motion", rate_deg_s=11, heading_deg=12),
        "satellite": setting("satellite", azimuth_deg=13, elevation_deg=14),
        "link": setting("link", neighbour="neighbour", **link),
        "elements": setting("elements", **elements),
        "sensor": setting("sensor", **sensor),
    }
    graph = loop(
        channel={"scenario": "scenario"},
        beamformer={"array": "array"},
        neighbour=setting("neighbour", satellite="satellite", power_db=15, offset_hz=16, signal="'ofdm'"),
        scenario=setting("scenario", **{name: name for name in parts}, **plain),
        **parts,
    )
    top = build(graph, tmp_path)
    assert top.channel.scenario == spsa.Scenario(
        spsa.PlanarArray.from_metres(4, 6, 0.06, 3e9),
        motion=spsa.Turn(11, 12),
        satellite=spsa.Look(13, 14),
        link=spsa.Link(neighbour=spsa.Neighbour(spsa.Look(13, 14), 15, 16, "ofdm"), **link),
        elements=spsa.Elements(**elements),
        sensor=spsa.Sensor(**sensor),
        **plain,
    )
    assert top.beamformer.array == top.channel.scenario.array


def test_an_array_may_be_a_circle_or_a_file(tmp_path):
    (tmp_path / "it's.csv").write_text("x_m,y_m,z_m\n0,0,0\n0.1,0,0.02\n0,0.1,0\n")
    graph = loop(
        channel={"array": "ring"},
        beamformer={"array": "ring", "algorithm": "'conical-scan'"},
        ring=setting("array", layout="circle", count=7, radius=0.6),
        metres=setting("array", layout="circle", unit="metres", radius_m="0.05 + 0.05", carrier_hz=1.5e9),
        listed=setting("array", layout="file", file=tmp_path / "it's.csv", carrier_hz=1.5e9),
        beams=setting("codebook", origin="design", array="ring", beams=9),
    )
    top = build(graph, tmp_path)
    assert top.beamformer.array == top.channel.scenario.array == top.beams.array == spsa.Array.circle(7, 0.6)
    assert top.metres.difference(spsa.Array.circle(5, 0.5003)) is None
    assert top.listed == graph.evaluate("listed") == spsa.read_array(tmp_path / "it's.csv", 1.5e9)


def test_log_options_reach_the_reader(tmp_path):
    assert {field.name for field in dataclasses.fields(spsa.LogOptions)} <= set(defaults("variable_spsa_motion"))
    log = tmp_path / "log.csv"
    log.write_text("stämpel;kurs\n0;0,5\n250;1,0\n", encoding="cp1252")
    options = {"angles": "'rad'", "time_unit": "'ms'", "invert": "yaw", "columns": "time=stämpel,yaw=2"}
    options |= {"decimal": "'comma'", "encoding": "cp1252", "frame": "'ned'"}
    motion = build(loop(motion=setting("motion", kind="log", file=log, **options)), tmp_path).motion
    assert motion.time_s == pytest.approx([0, 0.25])
    assert motion.angles_deg[:, 2] % 360 == pytest.approx(360 - np.degrees([0.5, 1]))


def test_a_slot_is_seen_from_its_site(tmp_path):
    satellite = build(loop(slot=setting("satellite", kind="geo", longitude_deg=-97, site=(0, -97))), tmp_path).slot
    assert satellite.look(np.zeros(1))[0] == pytest.approx([0, 0, -1], abs=1e-6)


def test_an_orbit_is_read_from_its_file(tmp_path):
    pytest.importorskip("skyfield")
    orbits = shared("orbits/stations.tle")
    graph = loop(
        channel={"scenario": "scenario"},
        iss=setting("satellite", kind="orbit", orbits=orbits, name=25544, site=(52, 13)),
        scenario=setting("scenario", satellite="iss"),
    )
    times, expected = np.array([0.0, 60.0]), spsa.read_satellite(25544, (52, 13), orbits)
    assert build(graph, tmp_path).channel.scenario.satellite.look(times) == pytest.approx(expected.look(times))


def test_a_calibration_file_reaches_the_channel(tmp_path):
    phases = np.arange(64.0).reshape(8, 8)
    spsa.write_calibration(tmp_path / "phases.json", spsa.Calibration(phases))
    graph = loop(
        channel={"scenario": "scenario"},
        phases=setting("calibration", file=tmp_path / "phases.json"),
        scenario=setting("scenario", calibration="phases"),
    )
    assert build(graph, tmp_path).channel.scenario.calibration.phase_deg == pytest.approx(phases)


def test_a_raw_recording_takes_its_format_and_rate_from_the_dialog(tmp_path):
    np.array([16384, -8192] * 100, "<i2").tofile(tmp_path / "raw.bin")
    opened = setting("recording", file=tmp_path / "raw.bin", sample_rate=48e3, sample_format="'ci16'")
    recording = build(loop(opened=opened), tmp_path).opened
    assert (recording.sample_rate, recording.read(0, 1)[0]) == (48e3, 0.5 - 0.25j)


@pytest.mark.parametrize("through_scenario", [False, True])
def test_variables_change_the_channel_and_the_heading_does_not_jump(through_scenario, tmp_path):
    values = {"snr_db": 0, "elevation_deg": 30, "blocked": False, "rate_deg_s": 100}
    blocks = {name: variable(value) for name, value in values.items()}
    if through_scenario:
        channel = {"scenario": "scenario"}
        blocks |= {
            "satellite": setting("satellite", elevation_deg="elevation_deg"),
            "link": setting("link", blocked="blocked"),
            "motion": setting("motion", rate_deg_s="rate_deg_s"),
            "scenario": setting("scenario", **{name: name for name in ("snr_db", "satellite", "link", "motion")}),
        }
    else:
        channel = {name: name for name in list(values)[:3]} | {"motion": "turn", "turn_rate": "rate_deg_s"}
    top = build(loop(channel=channel, **blocks), tmp_path)
    top.run()
    top.set_snr_db(5)
    top.set_elevation_deg(60)
    top.set_blocked(True)
    top.set_rate_deg_s(0)
    scenario = top.channel.scenario
    assert (scenario.snr_db, scenario.satellite, scenario.link.blocked) == (5, spsa.Look(180, 60), True)
    assert dataclasses.astuple(scenario.motion) == pytest.approx((0, 30))


@pytest.mark.parametrize("key", ["spsa_spsa_beamformer", "spsa_spsa_controller"])
def test_variables_change_the_tracker_and_constants_go_only_to_the_papers_forms(key, tmp_path):
    values = {"algorithm": "adaptive", "dwell": 1000, "subarrays": [(3, 3, 1)], "direction": None}
    port = "power" if "beamformer" in key else "0"
    blocks = {
        "source": ("spsa_signal_source", {}),
        "channel": ("spsa_upa_channel", {}),
        "block": (key, {name: name for name in values} | {"switchable": False}),
        **({"detector": ("spsa_power_detector", {})} if port == "power" else {}),
        **{name: variable(value) for name, value in values.items()},
    }
    feed = "channel:0 detector:0, detector:power block:power" if port == "power" else "channel:0 block:0"
    top = build(canvas(blocks, f"source:0 channel:0, block:weights channel:weights, {feed}"), tmp_path)
    first = top.block.tracker
    top.set_dwell(250)
    assert top.block.tracker is first and first.dwell == 250
    assert all(probe.weights.all() for probe in first.ask())
    top.set_algorithm("two-point")
    assert top.block.tracker.subarray == (3, 3)
    top.set_direction((0.1, 0.2))
    assert top.block.tracker.direction == (0.1, 0.2)


def test_every_algorithm_is_offered_and_builds(tmp_path):
    offered = defaults("spsa_spsa_beamformer")["algorithm"]["options"]
    assert offered == [repr(name) for name in ALGORITHMS]
    for name in offered:
        tracker = build(loop(beamformer={"algorithm": name}), tmp_path).beamformer.tracker
        assert type(tracker) is type(spsa.make_tracker(ast.literal_eval(name), spsa.PlanarArray()))


def test_a_users_own_tracker_gets_its_options_and_the_codebook(tmp_path, monkeypatch):
    (tmp_path / "my_grc_tracker.py").write_text(
        "from gnuradio import spsa\n"
        "def Mine(array, gain, codebook, **settings):\n"
        "    tracker = spsa.make_tracker('fixed', array, **settings)\n"
        "    tracker.given = gain, codebook\n"
        "    return tracker\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    own = {"algorithm": "my_grc_tracker:Mine", "options": {"gain": 3}, "codebook": "beams"}
    beams = ("variable", {"value": "spsa.Codebook(spsa.PlanarArray(), [(0, 0)])"})
    top = build(loop(beamformer=own, beams=beams), tmp_path)
    assert top.beamformer.tracker.given == (3, top.beams)


def test_the_detectors_band_leaves_out_what_lies_beside_it(tmp_path):
    readings = {}
    for band in ("whole", "part"):
        graph = loop(
            source={"signal": "tone", "samples": 20_000},
            channel={"snr_db": 100, "elevation_deg": 90, "motion": "still"},
            detector={"band": band, "low_hz": 1e5, "high_hz": 2e5},
            beamformer={"algorithm": "fixed"},
        )
        top = build(graph, tmp_path)
        top.beamformer.on_reading = lambda reading, _, band=band: readings.update({band: reading.power})
        top.run()
    assert readings["whole"] == pytest.approx(64**2, rel=1e-3) and readings["part"] < 1e-3 * 64**2


def test_ports_are_those_of_the_blocks(tmp_path):
    graph = loop()
    top = build(graph, tmp_path)
    for name in ("channel", "detector", "beamformer"):
        made = getattr(top, name).to_basic_block()
        for port in graph.get_block(name).ports():
            assert port.domain == "stream" or made.has_msg_port(pmt.intern(port.key)), (name, port.key)


@pytest.mark.parametrize(
    ("key", "parameter", "hidden_with", "shown_with"),
    [
        ("spsa_spsa_beamformer", "b_deg", {}, {"algorithm": "'one-point'"}),
        ("spsa_spsa_beamformer", "rows", {"array": "spsa.PlanarArray()"}, {}),
        ("spsa_upa_channel", "snr_db", {"scenario": "spsa.Scenario()"}, {}),
        ("spsa_upa_channel", "turn_rate", {}, {"motion": "turn"}),
        ("spsa_power_detector", "low_hz", {}, {"band": "part"}),
        ("spsa_signal_source", "file", {}, {"signal": "file"}),
    ],
)
def test_an_option_hides_when_it_does_not_apply(key, parameter, hidden_with, shown_with):
    graph = canvas({"hidden": (key, hidden_with), "shown": (key, shown_with)})
    assert graph.get_block("hidden").params[parameter].hide == "all"
    assert graph.get_block("shown").params[parameter].hide != "all"


@pytest.mark.parametrize(
    ("key", "wrong"),
    [
        ("spsa_upa_channel", {"rows": 0}),
        ("spsa_upa_channel", {"cols": 129}),
        ("spsa_upa_channel", {"spacing": 0}),
        ("spsa_upa_channel", {"elevation_deg": 91}),
        ("spsa_upa_channel", {"latency_s": -1}),
        ("spsa_upa_channel", {"motion": "log"}),
        ("spsa_power_detector", {"guard": -1}),
        ("spsa_power_detector", {"band": "part", "high_hz": 6e5}),
        ("spsa_spsa_beamformer", {"dwell": 0}),
        ("spsa_spsa_beamformer", {"algorithm": "adaptve"}),
        ("spsa_spsa_beamformer", {"direction": (0.8, 0.8)}),
        ("spsa_spsa_beamformer", {"mount_deg": (1, 2)}),
        ("spsa_spsa_controller", {"guard": 1000}),
        ("spsa_signal_source", {"signal": "file"}),
        ("spsa_recording_sink", {"file": ""}),
        ("spsa_beam_view", {"refresh_hz": 1000}),
        ("variable_spsa_link", {"rain_db": -1}),
        ("variable_spsa_elements", {"dead_share": 1}),
        ("variable_spsa_satellite", {"kind": "geo", "site": (91, 0)}),
    ],
)
def test_an_impossible_value_shows_before_the_run(key, wrong):
    def failed(parameters):
        return [line for line in errors(canvas({"block": (key, parameters)}, gui=True)) if "Assertion" in line]

    assert not failed({})
    assert [line for line in failed(wrong) if line.endswith("failed.")]


@pytest.mark.parametrize("name", NAMES)
def test_names_of_files_stay_text(name, tmp_path):
    recording, log, output = (Path(f"{tmp_path}/{start}{name}") for start in ("in ", "log ", "out "))
    np.ones(3000, np.complex64).tofile(recording)
    log.write_text("time_s,yaw_deg\n0,10\n7,20\n")
    graph = loop(
        source={"signal": "file", "file": recording, "samples": 0},
        channel={"motion": "log", "motion_file": log, "snr_db": "snr_db"},
        snr_db=variable(0),
        opened=setting("recording", file=recording),
        logged=setting("motion", kind="log", file=log),
        sink=("spsa_recording_sink", {"file": output}),
    )
    graph.connect(graph.get_block("channel").get_source("0"), graph.get_block("sink").get_sink("0"))
    top = build(graph, tmp_path)
    top.set_snr_db(1)
    top.run()
    assert top.opened.files == [recording]
    assert top.logged.duration_s == top.channel.scenario.motion.duration_s == 7
    assert output.stat().st_size == recording.stat().st_size


@pytest.mark.parametrize("name", NAMES)
def test_names_of_orbits_and_calibrations_stay_text(name, tmp_path):
    graph = loop(
        satellite=setting("satellite", kind="orbit", orbits=f"/{name}", name=f"sat {name}"),
        calibration=setting("calibration", file=f"/phases/{name}"),
    )
    program = ast.parse(compile_to(graph, tmp_path).read_bytes())
    texts = {node.value for node in ast.walk(program) if isinstance(node, ast.Constant)}
    assert {f"/{name}", f"sat {name}", f"/phases/{name}"} <= texts
