"""What a table's column holds, to judge by its heading."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# The words that name each role. An earlier word is preferred to a later one.
_WORDS = {
    "roll": "roll heel bank phi φ rollen rollwinkel roulis alabeo rollio крен",
    "pitch": "pitch ptch trim theta θ nicken nickwinkel nick tangage cabeceo beccheggio тангаж",
    "yaw": "yaw heading hdg hding hdng hdt head psi ψ azimuth compass gieren gierwinkel kurs lacet cap "
    "rumbo imbardata курс",
    "time": "time timestamp t stamp datetime elapsed utc epoch ts tow sow gpst clock zeit zeitstempel uhrzeit temps "
    "heure tiempo hora tempo время",
    "date": "date datum fecha",
}
_ROLE_OF = {word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())}
_UNITS = {
    "deg": "deg degs degree degrees grad degres grados gradi град",
    "rad": "rad rads radian radians",
    "cdeg": "cdeg cd centidegrees",
    "mrad": "mrad",
    "s": "s sec secs second seconds sekunden",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "us": "us usec usecs micros microsec microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    "min": "min minutes",
    "h": "h hours",
    "days": "days",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
DEGREES_PER = {"deg": 1.0, "rad": 57.29577951308232, "cdeg": 0.01, "mrad": 0.05729577951308232}
# These words show that a column holds something else than the angle or time that it names, as in "yaw rate".
_OTHER_QUANTITY = re.compile(
    r"rates?|speed|vel|velocity|acc|accel|acceleration|accuracy|dot|dps|rps|std|stdev|stddev|sd|dev|sigma|var|variance"
    r"|cov|covariance|rms|err|error|uncertainty|des|desired|cmd|command|sp|setpoint|target|demand|bias|offset|delta|diff"
    r"|valid|status|flag|quality|rc|stick|input|gimbal|camera|wind|sun|zone|step|reset|max"
)
_QUATERNION = re.compile(
    r"(?:^| )(?:q|quat|quaternion|orientation|ori|rotation|rot) ?([wxyz0-4])$|^([wxyz])(?: element| \d)?$"
)
# A column that says whether the attitude is valid. Its last word gives its role; a status has its maker's codes.
_VALIDITY = re.compile(
    r"(?:(?:is|data|att|attitude|orientation|quat|quaternion|imu|ins|ahrs|mru|compass|heading|hdg|yaw|roll|pitch) )*"
    r"(?:(?P<valid>valid|validity|ok|good|healthy)|(?P<invalid>invalid|bad|fault)|(?P<status>status|quality))(?: flag)?"
)
_COUNTER = re.compile(r"(?:(?:packet|sample) ?)?counter|packet (?:number|count)")
_ACCELERATION = re.compile(r"(?:^| )(?:(?:a|acc|accel|acceleration|accelerometer) ?([xz])|([xz]) ?acc(?:el)?)(?: |$)")
_COMPASS_WORDS = {"heading", "hdg", "hding", "hdng", "hdt", "azimuth", "compass", "kurs", "cap", "rumbo", "курс"}
BARE = (1, 1)  # the `doubt` of a heading that is only w, x, y or z
_MAX_HEADING = 120  # characters


class Heading(NamedTuple):
    role: str | None = None  # time, date, roll, pitch, yaw, qw to qz, q0 to q4, counter, ax, az, or one in validity.py
    unit: str | None = None
    frame: str | None = None
    doubt: tuple[int, int] = (0, 0)  # among columns that suggest one role, the one with the least is chosen


@lru_cache(maxsize=4096)
def understand(text: str) -> Heading:
    if len(text) > _MAX_HEADING:
        return Heading()
    words = _words(text)
    units = [_UNIT_OF[word] for word in words if word in _UNIT_OF]
    angle_unit = next((unit for unit in units if unit in DEGREES_PER), None)
    time_unit = next((unit for unit in reversed(units) if unit not in DEGREES_PER), None)
    frame = next((word for word in words if word in ("ned", "enu", "nwu")), None)
    rest = [word for word in words if word not in _UNIT_OF and word != frame]
    phrase = " ".join(rest)
    if found := _VALIDITY.fullmatch(phrase):
        return Heading(found.lastgroup)
    if phrase.endswith("orientation covariance 0"):
        return Heading("covariance")
    if _COUNTER.fullmatch(phrase):
        return Heading("counter")
    if not angle_unit and (found := _ACCELERATION.search(phrase)):
        return Heading(f"a{found[1] or found[2]}", doubt=(len(rest), 0))
    if any(_OTHER_QUANTITY.fullmatch(word) for word in rest):
        return Heading()
    if not angle_unit and (found := _QUATERNION.search(phrase)):
        return Heading(f"q{found[1] or found[2]}", None, frame, (0, len(rest)) if found[1] else BARE)
    if "header stamp" in phrase:  # ROS's time of measurement, which beats that of receipt
        return Heading("time", time_unit, None, (-1, 0))
    # "True heading (T)" is an angle, and "heading time" is not.
    named = sorted(_ROLE_OF[word] for word in rest if word in _ROLE_OF and (word != "t" or len(rest) == 1))
    roles = {role for role, _ in named}
    if roles == {"date", "time"} or (not rest and time_unit and not angle_unit and len(words[0]) > 1):
        return Heading("time", time_unit, None, (len(rest) > 2, 0 if rest else 50))
    if len(roles) != 1:
        return Heading(None, angle_unit or time_unit) if not rest else Heading()
    role, rank = named[0]
    doubt = (len([word for word in rest if word not in ("true", "angle", "t")]), rank)
    if role in ("time", "date"):
        return Heading(role, time_unit, None, (max(1, doubt[0]) - 1, rank))
    if time_unit:  # degrees a second
        return Heading()
    return Heading(role, angle_unit, frame or ("ned" if _COMPASS_WORDS & set(rest) else None), doubt)


def _words(text: str) -> list[str]:
    text = re.sub("Â?[°º˚]", " deg ", text)
    text = unicodedata.normalize("NFKD", text).replace("μ", "u")
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    words = []
    for chunk in re.findall(r"[^\W\d_]+|\d+", text):
        whole = chunk.lower()
        known = whole in _ROLE_OF or whole in _UNIT_OF
        for word in [whole] if known else re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", chunk).split():
            words += _unglued(word.lower())
    return words


def _unglued(word: str) -> list[str]:
    """Split "rolldeg", "gpstime" and their like."""
    if word not in _ROLE_OF:
        for stem in ("timestamp", "time", "roll", "pitch", "yaw", "heading", "hdg"):
            before, found, after = word.partition(stem)
            if (
                found
                and before in ("", "true", "mag", "gps", "utc", "unix")
                and after in ("", "angle", "true", "mag", *_UNIT_OF)
            ):
                return [part for part in (before, stem, after) if part]
    return [word]
