"""Finds a table's world axes. If it states none and shows signs that z is up, the user is asked for them."""

import re

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .headings import BARE
from .layout import Layout
from .options import LogOptions, option
from .report import Report

_STATED = re.compile(r"(?<!position )\b(?:coordinate system|frame|axes|convention)\W+(ned|enu|nwu)\b", re.IGNORECASE)
_Z_UP_REMARK = re.compile(
    r"\b(?:enu|nwu|flu|(?:z|east\W+north|north\W+west|forward\W+left)\W+(?:axis )?(?:is |points )?up"
    r"|xsens|movella|x-io|x-imu\d?|ngimu|ros)\b",
    re.IGNORECASE,
)
# The headings of x-io's and Xsens's exports. Their sensors have z up, but can be set otherwise.
_Z_UP_HEADINGS = re.compile(
    r"[wxyz] element|phi \| x|packet ?(?:number|counter)|sampletimefine|quat_q0|(?:^|,)counter,.*quat_w"
    r"|^timestamp \(us\),roll \(deg\),pitch \(deg\),yaw \(deg\)$",
    re.IGNORECASE,
)
_TUM_HEADINGS = "tx,ty,tz,qx,qy,qz,qw"  # the trajectory format of SLAM tools
_ROS_HEADINGS = re.compile(r"orientation[./,]|transform[./]rotation|header[./]stamp|child_frame_id", re.IGNORECASE)


def in_ned(
    angles: NDArray, acceleration: NDArray | None, layout: Layout, options: LogOptions, report: Report
) -> NDArray:
    """The angles in north-east-down axes. `acceleration` is along the body's z, or None if the table lacks it."""
    stated = _STATED.search(layout.preamble)
    named = (layout.heading(role).frame for role in layout.attitude)
    if frame := options.frame or next(filter(None, named), None) or (stated and stated[1].lower()):
        report.note(f"frame {frame}")
        if frame != "ned" and not options.frame and _has_own_names(layout):
            report.warn(f"the frame was taken as {frame}, as a remark says; if not, give {option('frame', 'ned')}")
    else:
        frame = _usual_frame(angles, acceleration, layout, report)
    # With z up and y left, pitch is nose down and yaw anticlockwise, from the world's first axis.
    return angles if frame == "ned" else angles * [1, -1, -1] + [0, 0, 90 if frame == "enu" else 0]


def _has_own_names(layout: Layout) -> bool:
    return all(
        re.fullmatch(rf"(?i)\s*{role}[_ -]deg\s*", layout.names[layout.columns[role]]) for role in layout.attitude
    )


def _usual_frame(angles: NDArray, acceleration: NDArray | None, layout: Layout, report: Report) -> str:
    header = ",".join(name.strip() for name in layout.names)
    if "qw" in layout.columns and _ROS_HEADINGS.search(header):
        report.warn(f"the frame was taken as east-north-up, as in ROS; if not, give {option('frame', 'ned')}")
        return "enu"
    signed_yaw = bool((angles[:, 2] < 0).any())
    # gr-spsa's own headings mean north-east-down. So do others in degrees, if the yaw is never negative.
    in_degrees = all(layout.heading(role).unit == "deg" for role in layout.attitude)
    own_names = _has_own_names(layout)
    sign = _sign_of_z_up(angles, acceleration, layout, header, signed_yaw)
    if sign and not own_names:
        raise InputError(
            f"its axes are not stated, and {sign}: give {option('frame', 'nwu|enu')} for z up and a yaw from north "
            "or from east, or ned for z down"
        )
    remark = report.note if not sign and (own_names or (in_degrees and not signed_yaw)) else report.warn
    doubt = f", as its headings mean, though {sign}" if sign else ""
    remark(f"the frame was taken as north-east-down{doubt}; if not, give {option('frame', 'enu')} or nwu")
    return "ned"


def _sign_of_z_up(
    angles: NDArray, acceleration: NDArray | None, layout: Layout, header: str, signed_yaw: bool
) -> str | None:
    if acceleration is not None:
        # An accelerometer at rest reads +g along up, so with z down this is negative however the body is turned.
        upward = acceleration * np.cos(np.radians(angles[:, :2])).prod(axis=1)
        if (upward := upward[np.isfinite(upward)]).size and abs(middle := np.median(upward)) > 0.5:
            return "its accelerometer shows gravity as for z up" if middle > 0 else None
    if found := _Z_UP_REMARK.search(layout.preamble):
        return f"a remark above its header says {found[0]!r}"
    if found := _Z_UP_REMARK.search(",".join(map(layout.name, layout.attitude)).replace("_", " ")):
        return f"a heading says {found[0]!r}"
    if _Z_UP_HEADINGS.search(header) or (signed_yaw and "roll (degrees)" in header.lower()):
        return "its headings are those of sensors that usually have z up"
    is_beside_a_position = "qx" in layout.stated and layout.heading("qx").doubt == BARE and layout.having("qx")
    if is_beside_a_position or _ROS_HEADINGS.search(header) or _TUM_HEADINGS in header:
        return "it looks like a robot's pose, which usually has z up"
    return None
