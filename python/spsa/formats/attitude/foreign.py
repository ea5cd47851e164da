"""Logs that are not read, each with its name and a way to convert it."""

import re

from ...errors import InputError

_ROS = "export its attitude as CSV, with rostopic echo -p or PlotJuggler"
_BINARY = {b"#ROSBAG V": f"is a ROS bag: {_ROS}", b"\x89MCAP": f"is an MCAP file: {_ROS}"}
# PGN 127250 is the heading and 127257 the attitude. In hexadecimal they are 1F112 and 1F119, also within a CAN address.
_NMEA_2000 = re.compile(
    r"(?:,\d,|\"pgn\": ?|PDGY,)1[23]\d{4}[,}]| 12725[07] [AV]|\$(?:PCDIN|MXPGN),01F[0-9A-F]{3},"
    r"|\b(?:[01][159D]F[0-9A-F]{5}|1F11[29])(?:#|\s+(?:\[\d\]\s+)?)[0-9A-F]{2}",
    re.IGNORECASE,
)


def refuse_binary(head: bytes) -> None:
    for magic, problem in _BINARY.items():
        if head.startswith(magic):
            raise InputError(problem)


def refuse_nmea_2000(lines: list[str]) -> None:
    if 3 * sum(bool(_NMEA_2000.search(line[:300])) for line in lines) > len(lines):
        raise InputError(
            "is NMEA 2000: decode it with canboat's 'analyzer -json', and convert the time, roll, pitch and yaw "
            "of PGN 127257 (Attitude) to a CSV table"
        )
