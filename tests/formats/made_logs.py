"""Small logs of a known motion, written from each format's specification."""

import math
import struct

import numpy as np
from scipy.spatial.transform import Rotation

HEADER = "time_s,roll_deg,pitch_deg,yaw_deg"


def known(count=40, step_s=0.25):
    """Rows of time, roll, pitch and yaw, which passes through north."""
    n = np.arange(count)
    return np.column_stack([n * step_s, 10 * np.sin(n / 5), 4 * np.cos(n / 7) - 1, (340 + 1.25 * n) % 360]).round(2)


def table(rows, header=HEADER, delimiter=","):
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in rows)]) + "\n"


def rotations(rows):
    return Rotation.from_euler("ZYX", np.array(rows)[:, :0:-1], degrees=True)


def error_deg(motion, rows):
    """The largest rotation between a motion and rows, at their times."""
    read = Rotation.from_matrix(motion.attitude(rows[:, 0]))
    return np.degrees((read.inv() * rotations(rows)).magnitude()).max()


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}"


def hhmmss(time_s):
    return f"{int(time_s // 3600 % 24):02}{int(time_s // 60 % 60):02}{time_s % 60:05.2f}"


def ulog(rows, topic=b"vehicle_attitude"):
    def message(kind, payload):
        return struct.pack("<Hc", len(payload), kind) + payload

    data = b"ULog\x01\x12\x35\x01" + bytes(8) + message(b"F", topic + b":uint64_t timestamp;float[4] q;")
    data += message(b"A", bytes(3) + topic)
    for row, (x, y, z, w) in zip(rows, rotations(rows).as_quat(), strict=True):
        data += message(b"D", struct.pack("<HQ4f", 0, round(row[0] * 1e6) + 5_000_000, w, x, y, z))
    return data


def dataflash(rows):
    def form(kind, length, *texts):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, length, *texts)

    parts = [form(0x80, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")]
    parts += [
        form(7, 19, b"ATT", b"QcccC", b"TimeUS,DesRoll,Roll,Pitch,Yaw"),
        form(8, 15, b"BARO", b"Qf", b"TimeUS,Alt"),
    ]
    for time_s, *angles in rows:
        microseconds = round(time_s * 1e6) + 9_000_000
        parts.append(b"\xa3\x95\x07" + struct.pack("<QhhhH", microseconds, 0, *(round(100 * a) for a in angles)))
        parts.append(b"\xa3\x95\x08" + struct.pack("<Qf", microseconds, 12.0))
    return b"".join(parts)


def mavlink_frames(rows, version=2, system=1, signed=False):
    """A heartbeat and an ATTITUDE for each row, packed by pymavlink."""
    from pymavlink.dialects.v20 import ardupilotmega

    link = ardupilotmega.MAVLink(None, system, 1)
    if signed:
        link.signing.secret_key, link.signing.sign_outgoing = bytes(32), True
    for time_s, roll, pitch, yaw in rows:
        angles = map(math.radians, (roll, pitch, (yaw + 180) % 360 - 180))
        for message in (
            link.heartbeat_encode(2, 3, 0, 0, 4),
            link.attitude_encode(round(time_s * 1e3), *angles, 0, 0, 0),
        ):
            yield time_s, message.pack(link, force_mavlink1=version == 1)


def tlog(frames, start_s=1.7e9):
    return b"".join(struct.pack(">Q", round((start_s + time_s) * 1e6)) + frame for time_s, frame in frames)
