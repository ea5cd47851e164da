"""The sample rate and the carrier that recorders put in a file's name."""

import re
from pathlib import Path

_NUMBER = r"\d{1,13}(?:\.\d{1,9})?"
_FIELD = r"(?<![^_ -])(?P<{}>{})(?![^_ .-])"
_PATTERNS = [
    r"gqrx_\d{8}_\d{6}_(?P<carrier>\d+)_(?P<rate>\d+)_fc",
    r"sigdigger_\d{8}_\d{6}Z?_(?P<rate>\d+)_(?P<carrier>\d+)_",
    rf"_(?P<carrier>{_NUMBER}M)_(?P<rate>{_NUMBER}k)\.",  # rtl_433
    _FIELD.format("rate", rf"{_NUMBER}[kM]?sps"),  # SatDump
]
_CARRIER = _FIELD.format("carrier", rf"{_NUMBER}[kMG]?Hz")
# In any other name, a figure in hertz is as likely to be a rate, a bandwidth or a tone.
_RECORDERS = r"sps|^(?:SDRSharp|baseband|HDSDR|SDRuno)_"
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def named(path: Path) -> tuple[float | None, float | None]:
    """The sample rate and the carrier that the name states, in hertz."""
    stated = next((found.groupdict() for pattern in _PATTERNS if (found := re.search(pattern, path.name, re.I))), {})
    if re.search(_RECORDERS, path.name, re.I) and (found := re.search(_CARRIER, path.name, re.I)):
        stated = found.groupdict() | stated
    return _hertz(stated.get("rate"), 1, 1e11), _hertz(stated.get("carrier"), 1e3, 1e13)


def _hertz(text: str | None, low: float, high: float) -> float | None:
    found = re.match(r"([\d.]+)([kmg]?)", (text or "").lower())
    return hertz if found and low <= (hertz := float(found[1]) * _PREFIXES[found[2]]) <= high else None
