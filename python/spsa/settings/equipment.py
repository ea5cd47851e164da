"""The settings of real equipment. They name ports and code, so no scenario file may hold one."""

from dataclasses import replace

from .kinds import function, number, sign, source, text, whole
from .setting import Setting, Table, group, switch


def _unstored(heading: str, *settings: Setting) -> Table:
    return group(heading, *(replace(setting, stored=False) for setting in settings))


# fmt: off
READINGS = _unstored(
    "readings (a PORT is a serial device, udp:N on loopback, udp:ADDRESS:N or tcp:HOST:N)",
    Setting("level", "PORT", text, "a meter's lines of dB; --meter describes it"),
    Setting("level-baud", "N", whole(50, 2e7), "of a serial meter (default 9600)", absent=9600, needs="level"),
    Setting("source", "KIND:ARGS", source, "samples, from uhd:ARGS, soapy:ARGS or zmq:ADDRESS"),
    Setting("tune", "HZ", number(0, 1e12), "a radio's centre frequency", needs="source"),
    Setting("rx-gain", "DB", number(-100, 200), "a radio's gain (default 20)", absent=20.0, needs="source"),
    Setting("setup", "MODULE:FUNCTION", function, "called with GNU Radio's source, to set antennas, clocks or LOs",
            needs="source"),
)
FRONT_END = _unstored(
    "what sets the array (give one of the first four)",
    Setting("driver", "MODULE:FUNCTION", function, "called as set_array(phase_deg, on)"),
    Setting("adar1000", "URI", text, "ADI's Phaser, such as ip:phaser.local"),
    switch("gpio", "stored beams on the USRP's pins, with the flags of rehearse"),
    switch("coherent", "the source has a channel for each element"),
    Setting("driver-timeout", "S", number(0, 3600, above=True), "a call that takes longer ends it (default 5)",
            absent=5.0, needs="driver adar1000"),
    Setting("buffer", "S", number(0, 60), "from the antenna to the host, as --check measures it (default 0.02)",
            absent=0.02, needs="source"),
    Setting("steering-sign", "SIGN", sign, "-1 for an array that takes its phases as delays", absent=1),
)
MOTION_SENSOR = _unstored(
    "attitude",
    Setting("attitude", "PORT", text, "attitudes and positions, in NMEA 0183 or MAVLink"),
    Setting("attitude-baud", "N", whole(50, 2e7), "of a serial sensor (default 4800)", absent=4800, needs="attitude"),
    Setting("attitude-invert", "LIST", text, "change the sign of roll, pitch or yaw", absent=(), needs="attitude"),
    Setting("attitude-delay", "S", number(0, 2), "an attitude's age when it arrives", absent=0.0, needs="attitude"),
    Setting("heading", "DEG", number(-360, 360), "of an array that stands still, in place of a sensor"),
)
SERVICE = _unstored(
    "service",
    Setting("equipment", "FILE.yml", text, "any of these flags, as keys; it is as trusted as a program"),
    switch("check", "open each part, say what it hears, measure the loop's delay, and end"),
    Setting("log", "FILE.csv", text, "up to 50 rows a second, and one at each change", output=True),
    Setting("log-limit", "MB", number(0.01, 1e9), "for the log and its nine older files (default 1000)",
            absent=1000.0, needs="log"),
    Setting("save-calibration", "FILE.csv", text, "--calibration with the tracker's trim, each minute and at the end",
            output=True),
    Setting("on-transmit", "MODULE:FUNCTION", function, "called with False at the start, and then at each change"),
)
# fmt: on
