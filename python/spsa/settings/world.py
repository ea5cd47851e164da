"""The settings of the simulated world. Help reads this file, so it imports nothing heavy."""

from ..checks import MAX_SEED
from .kinds import array, is_array_file, number, text, unless, whole
from .setting import Setting, group, numbers, switch

DEFAULT_SAMPLE_RATE, DEFAULT_DURATION_S, DEFAULT_SPACING = 1e6, 10.0, 0.5


def is_log(motion: str) -> bool:
    from ..world.motion import is_built_in

    return not is_built_in(motion)


def is_recording(signal: str) -> bool:
    from ..world.signals import BUILT_IN_SIGNALS

    return signal not in BUILT_IN_SIGNALS and not signal.startswith("gps:")


# fmt: off
SIGNAL = group(
    "signal",
    Setting("signal", "NAME|FILE", text,
            "qpsk, tone, ofdm, gps:PRN or a recording (default: what --listen hears, or qpsk)", path=is_recording),
    Setting("signal-format", "NAME", text, "a raw recording's type, such as cf32 or cs16"),
    Setting("signal-channel", "N", whole(), "which of a recording's channels, from 0"),
)
STREAM = group(
    "tracking",
    Setting("snr", "DB", unless("inf", float("inf"), number(-100, 300)), "at one element, per sample", "-8"),
    Setting("sample-rate", "HZ", number(1, 1e11), "samples a second (default: a recording's own, or 1e6)",
            sets="scenario.sample_rate"),
    Setting("latency", "S", number(0, 60), "from a reading to the first probe that can depend on it", "0",
            sets="scenario.latency_s"),
    Setting("seed", "N", whole(0, MAX_SEED), "the same seed gives the same run", "0", sets="scenario.seed"),
)
VEHICLE = group(
    "vehicle",
    Setting("motion", "NAME|FILE", text, "still, car, ship[:SEA_STATE], aircraft, drone, turn:DEG_PER_S or a log",
            "car", path=is_log),
    Setting("start", "S", number(0, 1e9), "the offset into the motion", "0", sets="scenario.start_s"),
    Setting("duration", "S", number(0, 1e7, above=True), "of the run (default 10, or a recording's length)"),
)
SATELLITE = group(
    "satellite",
    numbers("look", "AZ,EL", "fixed look angles in degrees (default 180,50)"),
    Setting("alpha", "DEG", number(-90, 90), "the paper's angle off boresight, at rest and heading north"),
    Setting("beta", "DEG", number(-360, 360), "the paper's angle around boresight, from forward towards the left"),
    Setting("satellite", "NAME", text, "a slot such as geo:19.2E, or one in --orbits"),
    Setting("orbits", "FILE", text, "TLE or OMM elements", path=True, needs="satellite neighbour"),
    Setting("constellation", "FILE", text, "hand over across all the satellites in this file of elements", path=True),
    Setting("min-elevation", "DEG", number(0, 89), "the lowest that one of them may serve at (default 25)",
            needs="constellation"),
    numbers("site", "LAT,LON", "in degrees, north and east positive", needs="satellite neighbour constellation"),
    Setting("time", "ISO", text, "the run's start, for --orbits or --constellation",
            needs="satellite neighbour constellation"),
    numbers("mount", "ROLL,PITCH,YAW", "the array's angles against a level roof, in degrees"),
)
BUDGET = group(
    "link budget",
    Setting("eirp", "DBW", number(-100, 150), "the satellite's, towards the site", sets="budget.eirp_dbw"),
    Setting("element-gt", "DB_PER_K", number(-100, 100), "one element's G/T at boresight",
            sets="budget.element_gt_db_k", needs="eirp"),
    Setting("losses", "DB", number(0, 300), "of the air, the radome and the like (default 0)",
            sets="budget.losses_db", needs="eirp"),
    Setting("required", "DB", number(-100, 100), "the output SNR that the modem needs",
            sets="budget.required_db scenario.required_snr_db"),
    Setting("range-km", "KM", number(0, above=True), "of a satellite at --look, or else overhead",
            sets="budget.range_km", needs="eirp"),
)
ARRAY = group(
    "array",
    Setting("array", "RxC|circle:N|FILE", array, "a grid, a circle or positions", "8x8", path=is_array_file),
    Setting("spacing", "WAVELENGTHS", number(0.01, 10), f"between neighbouring elements (default {DEFAULT_SPACING})"),
    Setting("spacing-m", "M", number(0, above=True), "the same in metres; needs --carrier"),
    Setting("taper", "DB", number(0, 40), "a Gaussian amplitude taper, this far down at the edge"),
    Setting("carrier", "HZ", number(1e3, 1e13), "for metres, link budgets and Doppler shifts",
            sets="link.carrier_hz budget.carrier_hz"),
)
ELEMENTS = group(
    "elements (ideal by default)",
    Setting("element-pattern", "Q", number(0, 100), "power gain cos^Q off boresight, and nothing from behind",
            sets="elements.pattern_exponent"),
    Setting("phase-bits", "N", whole(1, 16), "the phase shifters' resolution", sets="elements.phase_bits"),
    Setting("gain-error", "DB", number(0, 20), "rms of each element's fixed error", sets="elements.gain_error_db"),
    Setting("phase-error", "DEG", number(0, 360), "rms of each element's fixed error; 360 is wholly random",
            sets="elements.phase_error_deg"),
    Setting("phase-drift", "DEG_PER_S", number(0, 100), "rms of the rate at which each element's phase drifts",
            sets="elements.phase_drift_deg_s"),
    Setting("dead", "SHARE", number(0, 0.99), "the share of dead elements", sets="elements.dead_share"),
    Setting("settling", "S", number(0, 10), "how long old weights go on acting after a change",
            sets="elements.settling_s"),
    Setting("leakage", "DB", number(-300, 0), "what an element that is off still passes, such as -20",
            sets="elements.leakage_db"),
    Setting("receiver-noise", "DB", number(-300, 60), "added after the combiner, against the full array's noise",
            sets="elements.receiver_noise_db"),
    Setting("calibration", "FILE", text, "element phases, from gr_spsa calibrate", path=True),
)
LINK = group(
    "link (clear by default)",
    switch("rough", "receiver noise, leakage, warm obstacles, framed traffic and pulses"),
    Setting("offset", "HZ", number(), "the signal's frequency at the start (default 0, but a beacon is off centre)",
            sets="link.offset_hz"),
    Setting("drift", "HZ_PER_S", number(), "of that frequency; an orbit's Doppler shift adds to both",
            sets="link.drift_hz_s"),
    Setting("traffic", "KIND", text, "frames:PER_S,IDLE_SHARE, periodic:ON_S,OFF_S or bursts:ON,ON,OFF,OFF (from, to)",
            sets="link.traffic"),
    Setting("gain", "DB", number(-120, 120), "the channel's gain, on signal and noise alike", sets="link.gain_db"),
    Setting("phase", "DEG", number(), "the channel's phase", sets="link.phase_deg"),
    numbers("blockage", "START,STOP", "seconds between which the sky is blocked; may be repeated",
            sets="link.blockages", repeated=True),
    numbers("road", "CLEAR,BLOCKED", "random blockage, with these mean lengths in seconds", sets="link.road_s"),
    Setting("blockage-depth", "DB", number(0, 300), "of either kind (default 35)",
            sets="link.blockage_db", needs="blockage road"),
    Setting("blockage-noise", "DB", number(0, 30), "a warm obstacle raises the noise by this",
            sets="link.blockage_noise_db", needs="blockage road"),
    # The width is set before the rate, because the link refuses a rate at which pulses would overlap.
    Setting("pulse-width", "S", number(0, above=True), "of each of --pulses (default 1e-4)",
            sets="link.pulse_s", needs="pulses rough"),
    Setting("pulses", "PER_S", number(0), "a radar's pulses", sets="link.pulse_rate_hz"),
    Setting("pulse-power", "DB", number(0, 100), "above the noise (default 19.6)",
            sets="link.pulse_db", needs="pulses rough"),
    Setting("rain", "DB", number(0, 300), "a rain fade", sets="link.rain_db"),
    Setting("rain-period", "S", number(0.01), "make the fade come and go", sets="link.rain_period_s", needs="rain"),
    Setting("scintillation", "DB", number(0, 20), "rms of a log-normal flutter", sets="link.scintillation_db"),
    Setting("scintillation-corner", "HZ", number(0, 100, above=True), "of its spectrum (default 0.5)",
            sets="link.scintillation_hz", needs="scintillation"),
    Setting("rician-k", "DB", number(-50, 100), "the direct path's power over the scattered paths'",
            sets="link.rician_k_db"),
    Setting("scatter-doppler", "HZ", number(0, 400), "the scattered paths' largest Doppler shift (default 50)",
            sets="link.scatter_hz", needs="rician-k"),
)
NEIGHBOURS = group(
    "other satellites (give each setting once for all, or once for each, in their order)",
    Setting("neighbour", "AZ,EL|NAME", text, "look angles, or as for --satellite; may be repeated", repeated=True),
    Setting("neighbour-power", "DB", number(-100, 100),
            "above the wanted one; alone, of a constellation's others (-20)",
            needs="neighbour constellation", repeated=True),
    Setting("neighbour-offset", "HZ", number(), "its centre frequency", needs="neighbour", repeated=True),
    Setting("neighbour-signal", "NAME", text, "qpsk (the default), tone, ofdm or gps:PRN",
            needs="neighbour", repeated=True),
)
SENSOR = group(
    "inertial sensor (any of these turns it on)",
    Setting("sensor-rate", "HZ", number(0.01, 1e4), "samples a second (default 100)", sets="sensor.rate_hz"),
    Setting("sensor-noise", "DEG", number(0, 180), "rms on each angle", sets="sensor.noise_deg"),
    Setting("sensor-bias", "DEG", number(-180, 180), "on each angle", sets="sensor.bias_deg"),
    Setting("sensor-drift", "DEG_PER_S", number(-360, 360), "on each angle", sets="sensor.drift_deg_s"),
    Setting("sensor-heading", "DEG", number(-360, 360), "a constant error on yaw alone",
            sets="sensor.heading_offset_deg"),
    Setting("sensor-delay", "S", number(0, 10), "from a sample to its arrival", sets="sensor.delay_s"),
)
LOG = group(  # LogOptions checks the values
    "reading an attitude log (a message says when one of these is needed)",
    Setting("motion-angles", "deg|rad", text, "the unit of a table's angles", sets="log.angles"),
    Setting("motion-frame", "ned|enu|nwu", text, "a table's world axes; ROS uses enu", sets="log.frame"),
    Setting("motion-time-unit", "UNIT", text, "s, ms, us, ns, min, h or days, for times that are plain numbers",
            sets="log.time_unit"),
    Setting("motion-rate", "HZ", number(), "space the attitudes evenly, for a log with no times or bad ones",
            sets="log.rate_hz"),
    Setting("motion-invert", "LIST", text, "change the sign of roll, pitch or yaw", sets="log.invert"),
    Setting("motion-columns", "LIST", text, "columns by name or number, as in time=1,yaw=Heading", sets="log.columns"),
    Setting("motion-sentence", "LIST", text, "the NMEA sentences to use, as in XDR,HDG", sets="log.sentence"),
    Setting("motion-dates", "dmy|mdy", text, "the order in a date such as 01/02/2024", sets="log.dates"),
    Setting("motion-decimal", "point|comma", text, "the decimal mark", sets="log.decimal"),
    Setting("motion-encoding", "NAME", text, "the text's encoding, as in cp1251", sets="log.encoding"),
)
# fmt: on
WORLD = STREAM | VEHICLE | SATELLITE | BUDGET | ARRAY | ELEMENTS | LINK | NEIGHBOURS | SENSOR | LOG
