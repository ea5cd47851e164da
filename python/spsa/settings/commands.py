"""The commands: the settings that each takes, and its help. cli/ has a module for each, which does the work."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .equipment import FRONT_END, MOTION_SENSOR, READINGS, SERVICE
from .kinds import address, listed, number, sign, text, unless, whole
from .receiver import BEAMS, DETECTOR, METER, PIN_MAP, RADIO, TERMINAL, TERMINAL_IN_RUNS, TRACKER, TROUBLE
from .setting import Setting, Table, changed, group, numbers, output, switch
from .world import ARRAY, BUDGET, LOG, NEIGHBOURS, SATELLITE, SIGNAL, WORLD


class Command(NamedTuple):
    """-h shows the examples and the `common` flags. --help shows the examples, the usage, the notes and every flag."""

    summary: str
    settings: Table
    examples: tuple[str, ...] = ()
    common: str = ""
    usage: str = "[options]"
    notes: str = ""


PRESETS = {path.stem: path for path in sorted((Path(__file__).parent.parent / "presets").glob("*.yml"))}

# fmt: off
_SCENARIO = group(
    "scenario (a flag overrides it)",
    Setting("scenario", "PRESET|FILE.yml", text, ", ".join(PRESETS), stored=False),
    output("save-scenario", "FILE.yml", "save the settings, to repeat this later"),
)
_JSON = switch("json", "print the summary as one JSON object", stored=False)
_LOG = output("log", "FILE.csv", "a row for each reading")
_JOBS = Setting("jobs", "N", whole(1), "local workers (default: one for each core)", stored=False)
_SIGN = Setting("steering-sign", "SIGN", sign, "-1 for an array that takes its phases as delays")
_ANY_ARRAY = changed(ARRAY, "array", default=None)

RUN = Command(
    "simulate a terminal on the move, in a GNU Radio flowgraph",
    _SCENARIO | group(
        "output",
        _JSON,
        output("plot", "FILE.png", "direction, error, loss, state and the last beam"),
        _LOG,
        output("iq-out", "FILE", "the array's output: raw complex64, or NAME.sigmf-data"),
    ) | SIGNAL | DETECTOR | METER | TERMINAL | TERMINAL_IN_RUNS | group(
        "terminal",
        Setting("rotctld", "[HOST:]PORT", address, "run in real time, and serve Hamlib's protocol (no authentication)",
                stored=False),
    ) | TRACKER | WORLD,
    ("--plot run.png", "--scenario ku-car --rough", "--array 16x16 --snr -14 --motion examples/data/drive.csv"),
    "scenario array snr motion look dwell duration listen plot json",
)

REHEARSE = Command(
    "run through a stand-in for a USRP that selects beams by GPIO",
    _SCENARIO | RADIO | PIN_MAP | TROUBLE | BEAMS
    | {name: each for name, each in RUN.settings.items() if name not in METER} | _ANY_ARRAY,
    (
        "--array 4x4 --snr -2 --duration 2",
        "--radio b210 --array 4x4 --snr -2 --beams 16",
        "--data-pins 0-5 --strobe-pin 6 --stall 1,0.05",
    ),
    "radio array beams codebook data-pins strobe-pin snr motion json",
    notes="Here --latency is the round trip between the radio and the host. Without --dwell, one is picked that the "
    "radio can hold.",
)

TRACK = Command(
    "run a real terminal, unattended",
    {"scenario": _SCENARIO["scenario"]} | SERVICE | READINGS | METER | DETECTOR
    | group("detector", replace(WORLD["sample-rate"], help="of the source (default 1e6)")) | FRONT_END | _ANY_ARRAY
    | group("array", WORLD["calibration"], WORLD["phase-bits"], SATELLITE["mount"]) | MOTION_SENSOR
    | {name: SATELLITE[name] for name in ("satellite", "orbits", "constellation", "min-elevation", "site")} | group(
        "satellite",
        replace(SATELLITE["look"], help="fixed look angles in degrees"),
        replace(TERMINAL["expect"], help="how far the expected direction may be out (default 10)"),
        replace(RUN.settings["rotctld"], help="serve Hamlib's protocol (no authentication)"),
    ) | TERMINAL_IN_RUNS | TRACKER | {"seed": WORLD["seed"]} | RADIO | PIN_MAP | BEAMS
    | group("radio", replace(WORLD["latency"], help="the round trip between the radio and the host")),
    (
        "--array 16x16 --level udp:5000 --meter 100 --driver roof:set_array",
        "--array 4x4 --source zmq:tcp://127.0.0.1:5555 --driver roof:set_array --attitude udp:10110 --check",
    ),
    "array level meter source driver attitude satellite mute log check equipment",
    "--array A (--level PORT --meter RATE | --source KIND:ARGS) [options]",
    "It runs until SIGTERM or Ctrl-C, and then ends with status 0. A driver's fault ends it with status 1.",
)


def _looks(value: object) -> list[tuple[float, float]]:
    angles = listed(number())(value)
    if len(angles) % 2:
        raise InputError(f"must be pairs of AZ,EL, not {text(value)!r}")
    return list(zip(angles[::2], angles[1::2], strict=True))


_SWEPT = ("array", "algorithm", "snr", "dwell", "latency", "phase-bits", "motion")
_TRIAL = changed(TRACKER | WORLD, "phase-bits", kind=unless("exact", None, WORLD["phase-bits"].kind),
                 help="the phase shifters' resolution, or exact")
SWEEP = Command(
    "compare arrays, algorithms and links over many trials",
    _SCENARIO | group(
        "sweep",
        output("out", "FILE.csv", "a row for each trial, kept as it ends"),
        Setting("show", "FILE.csv", text, "tabulate and plot a stored sweep", stored=False),
        Setting("trials", "N", whole(1), "of each combination (default 20)", absent=20),
        output("summary", "FILE.csv", "a row for each combination (default FILE.summary.csv, with --out)"),
        output("plot", "FILE.png", "the summary's plots (default FILE.png)"),
        switch("spread-starts", "start each trial at another place in a motion log"),
        Setting("cone", "DEG", number(0, 90, above=True), "draw each trial's look angles within DEG of --look"),
        Setting("panels", "NAME,...", listed(text), "the plot's: columns of the summary, such as loss_db, and nrsp for "
                "NRSP against readings (default: as in the table)", stored=False),
    ) | SIGNAL | DETECTOR | METER | TERMINAL | group(
        "workers",
        _JOBS,
        Setting("scheduler", "ADDRESS", text, "a Dask scheduler, such as tcp://host:8786", stored=False),
    ) | {
        name: replace(each, unit=f"{each.unit},...", kind=listed(each.kind), absent=[None]) if name in _SWEPT else each
        for name, each in _TRIAL.items()
    } | {
        "look": replace(WORLD["look"], unit="AZ,EL,...", kind=_looks, help="pairs of look angles (default 180,50)"),
    },
    (
        "--array 4x4,8x8 --snr -14,-8 --duration 0.2 --out sizes.csv",
        "--scenario ku-car --duration 0.2 --trials 4 --out ku.csv",
        "--algorithm one-point,adaptive --look 0,90 --cone 45 \\\n      --duration 0.1 --panels nrsp --out sky.csv",
        "--show sizes.csv",
    ),
    "out show scenario array snr dwell motion required trials",
    "--out FILE.csv [options] | --show FILE.csv",
    f"It runs seeded trials of every combination of the comma-separated lists given to --{', --'.join(_SWEPT)}. "
    "--look takes a list of pairs. The same command goes on where it stopped, and more --trials extend it.",
)


def _fewest_bits(value: object) -> int | None:
    """A sweep's scenario may give a list."""
    return min(filter(None, listed(_TRIAL["phase-bits"].kind)(value)), default=None)


LINK_BUDGET = Command(
    "work out a link budget, and the smallest array that closes it",
    _SCENARIO | BUDGET | group(
        "terminal",
        replace(WORLD["sample-rate"], name="bandwidth",
                help="of the noise: the symbol rate for Es/N0, or a run's sample rate"),
        *ARRAY.values(),
        replace(WORLD["element-pattern"], help="power gain cos^Q off boresight (default 1, an ideal aperture)"),
        replace(WORLD["phase-bits"], kind=_fewest_bits),
        *(WORLD[name] for name in ("gain-error", "phase-error", "dead", "receiver-noise", "rain")),
        replace(WORLD["offset"], help="the wanted signal's centre, against which the neighbours' are counted"),
        replace(_JSON, help="print one JSON object in place of the table"),
    ) | SATELLITE | NEIGHBOURS,
    (
        "--scenario ku-car",
        "--scenario ku-car --array 32x32 --neighbour geo:99W",
        "--eirp 52 --carrier 12.45e9 --element-gt -19.1 --array 16x16 \\\n"
        "      --bandwidth 24e6 --range-km 38000 --required 1",
    ),
    "scenario eirp carrier element-gt array bandwidth range-km satellite site neighbour losses required json",
)

REPLAY = Command(
    "track in a recording that has a channel for each element",
    group(
        "recording",
        Setting("files", "FILE", text, "raw interleaved, SigMF, WAV or NumPy; or one for each channel",
                several=True, positional=True, required=True),
        replace(WORLD["sample-rate"], help="samples a second (default: the recording's own)"),
        SIGNAL["signal-format"],
        replace(WORLD["duration"], help="it is repeated to fill this (default: 2 or its own)"),
    ) | _ANY_ARRAY | group("array", WORLD["calibration"]) | DETECTOR | group(
        "tracking",
        TRACKER["algorithm"],
        replace(TRACKER["dwell"], help="a probe's usual length (default: one that suits --listen)"),
        WORLD["seed"],
    ) | group("output", _JSON, output("plot", "FILE.png", "direction, readings and state, and the last beam"), _LOG),
    ("sky.sigmf-meta --array circle:5 --listen gps:27", "ch?.cf32 --array 2x2 --sample-rate 1e6 --listen beacon"),
    "array carrier sample-rate listen search duration log plot json",
    "FILE... --array A [options]",
)

MOTION = Command(
    "print an attitude log as it is understood",
    group(
        "log",
        Setting("file", "FILE", text, "CSV, NMEA 0183, ULog, DataFlash or MAVLink telemetry",
                positional=True, required=True),
    ) | LOG,
    usage="FILE [options]",
    notes="Standard output gets time_s,roll_deg,pitch_deg,yaw_deg. Standard error gets what was understood.",
)

PLOT = Command(
    "plot a log that run, replay or a flowgraph wrote",
    group(
        "options",
        Setting("log", "LOG", text, "from --log, or from a flowgraph's Status Log", positional=True, required=True),
        output("out", "FILE.png", "the picture (default: beside the log, with its name)"),
    ),
    ("status.csv",),
    usage="LOG [--out FILE.png]",
)

PAPER = Command(
    "redraw the paper's figures",
    group(
        "options",
        output("out", "DIR", "the folder for the figures; made if need be", required=True),
        Setting("algorithm", "NAME,...", listed(text),
                "lay a built-in tracker, or your own module:Class, over the figures", absent=()),
        replace(TRACKER["option"], help="a setting of each algorithm that has it; may be repeated"),
        Setting("seeds", "N", whole(1, 10_000), "for each curve", "300"),
        Setting("grid", "N", whole(1, 200), "figure 4's steps out to 60°", "11"),
        _JOBS,
    ),
    ("--out figures", "--out figures --algorithm adaptive --seeds 50"),
    usage="--out DIR [options]",
)

CALIBRATE = Command(
    "find the elements' phases from power readings",
    group(
        "calibration",
        output("out", "FILE.csv", "the calibration to write", required=True),
        Setting("recording", "FILE", text, "in place of a simulation: a file for each element, or one with every "
                "channel (SigMF, WAV, .npy or raw)", several=True),
        SIGNAL["signal-format"],
        numbers("direction", "U,V",
                "the satellite's direction cosines, as the array sees it (default: a simulation's own)"),
        replace(_SIGN,
                help="that of the front end which will load the file: -1 if the recording is conjugated (default 1)"),
        Setting("dwells", "N", whole(1, 10**4), "the most to spend an element", "300"),
        _JSON,
    )
    | changed(TRACKER, "algorithm", default="per-element", help="only per-element calibrates")
    | changed(WORLD, "motion", default="still", help="as for run; a calibration needs the vehicle at rest")
    | changed(ARRAY, "array", default=None,
              help="a grid, a circle, or a file of positions (default 8x8, or one row of a recording's channels)")
    | group("vehicle", replace(WORLD["duration"], help="")),
    ("--phase-error 360 --out roof.csv", "--array circle:5 --snr 0 --phase-error 360 --out ring.csv"),
    "out recording array spacing carrier direction dwell dwells json",
    "--out FILE.csv [--recording FILE ...] [options]",
)

CODEBOOK = Command(
    "design the stored beams of an analog array",
    group(
        "output",
        output("out", "FILE.csv", "the codebook, for the beamformer and the front end"),
        output("phases", "FILE.csv", "each element's setting for each beam, to load into the array"),
    ) | _ANY_ARRAY | BEAMS | group(
        "phases",
        replace(WORLD["calibration"], help="element phases to correct, from gr_spsa calibrate", needs="phases"),
        replace(WORLD["phase-bits"], help="round to the shifters' steps, and add their codes", needs="phases"),
        replace(_SIGN, needs="phases"),
    ),
    ("--array 4x4 --beams 64 --out beams.csv", "--array circle:8 --beams 16 --phases settings.csv"),
    "out phases array spacing beams scan calibration phase-bits",
)
# fmt: on

COMMANDS = {
    "run": RUN,
    "budget": LINK_BUDGET,
    "sweep": SWEEP,
    "replay": REPLAY,
    "rehearse": REHEARSE,
    "track": TRACK,
    "motion": MOTION,
    "plot": PLOT,
    "paper": PAPER,
    "calibrate": CALIBRATE,
    "codebook": CODEBOOK,
    "install-grc": Command(
        "make the blocks visible to GNU Radio Companion",
        group("options", switch("remove", "take the blocks out of GRC again", stored=False)),
    ),
    "doctor": Command(
        "check the installation, and name the cure for each fault",
        {},
        usage="",
        notes="The exit status is 1 if there is a fault. A missing optional package is only a note.",
    ),
}


def shared(table: Table) -> Table:
    """Every setting that a scenario file may hold, for any command. Those in `table` keep that command's form."""
    tables = [command.settings for command in COMMANDS.values() if "scenario" in command.settings]
    return {name: setting for each in (*tables, table) for name, setting in each.items()}
