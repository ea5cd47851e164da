"""The lists that a sweep combines: checked, loaded and labelled."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from ... import checks
from ...array.geometry import Array, PlanarArray
from ...errors import InputError
from ...formats.attitude import LogOptions, load_motion
from ...formats.sweep_results import MAX_COMBINATIONS, Label
from ...sky.satellite import Look
from ...trackers.registry import ALGORITHMS, tracker_class
from ...world.motion import Motion, Turn

_MAX_LABEL = 4096

Axis = dict[Label, Any]
Listed = list[tuple[str | None, Any]]  # pairs of the name that the user gave, if any, and the value


def listed(name: str, given: Any) -> Listed:
    """The values of one setting, which may be given as one value, as several, or as a dict that names them."""
    if isinstance(given, Mapping):
        if name not in ("array", "algorithm", "motion", "look"):
            raise InputError(f"{name} takes a list of numbers, not a dict")
        values: Iterable = ((str(label), value) for label, value in given.items())
    elif isinstance(given, set | frozenset):
        raise InputError(f"{name} takes a list, not a set, whose order changes from run to run")
    elif isinstance(given, Iterable) and not isinstance(given, str) and not (name == "look" and _is_pair(given)):
        values = ((None, value) for value in given)
    else:
        values = [(None, given)]
    if not (found := list(islice(values, MAX_COMBINATIONS + 1))):
        raise InputError(f"{name} needs at least one value")
    return found


def build_axis(name: str, values: Listed, log_options: LogOptions | None, cone_deg: float | None) -> Axis:
    readers: dict[str, Callable[[Any], tuple[Label, Any]]] = {
        "array": _array,
        "algorithm": _algorithm,
        "motion": lambda motion: _motion(motion, log_options),
        "look": lambda look: _look(look, cone_deg),
    }
    axis: Axis = {}
    for given, raw in values:
        label, value = readers[name](raw) if name in readers else 2 * (_number(name, raw),)
        label = one_line(given or label)
        if label in axis:
            cure = "; a dict can give each a name of its own" if not isinstance(raw, str) and name in readers else ""
            raise InputError(f"{name} lists {label} twice{cure}")
        axis[label] = value
    return axis


def share_options(algorithms: Axis, options: Mapping[str, Any]) -> dict[Label, dict[str, Any]]:
    """Each option goes to the algorithms that take it, of which there must be one."""
    shares = {
        label: {name: value for name, value in options.items() if takes_option(algorithm, name)}
        for label, algorithm in algorithms.items()
    }
    for name in options:
        if name in ("array", "sample_rate", "dwell", "seed") or not any(name in share for share in shares.values()):
            raise InputError(f"none of the algorithms has the option {name!r}")
    return shares


def takes_option(algorithm: Any, option: str) -> bool:
    try:
        inspect.signature(tracker_class(algorithm)).bind_partial(**{option: None})
    except TypeError:
        return False
    return True


def _number(name: str, value: Any) -> float | None:
    if name == "dwell":
        return checks.whole(name, value, 1, checks.MAX_DWELL)
    if name == "phase_bits":
        return None if value is None else checks.whole(name, value, 1, 16)
    return math.inf if name == "snr_db" and value == math.inf else checks.number(name, value) + 0.0


def _array(array: Any) -> tuple[Label, Array]:
    if not isinstance(array, Array):
        rows, _, cols = str(array).lower().partition("x")
        if not all(side.isdecimal() and len(side) < 10 for side in (rows, cols)):
            raise InputError(f"array must be ROWSxCOLS, such as 8x8, or an Array, not {array!r}")
        array = PlanarArray(int(rows), int(cols))
    return str(array), array


def _algorithm(algorithm: Any) -> tuple[Label, Any]:
    if not isinstance(algorithm, str):
        factory = tracker_class(algorithm)
        return getattr(getattr(factory, "func", factory), "__name__", type(factory).__name__), factory
    # The class stands in for "module:Class", since a worker may not have the module.
    return algorithm, algorithm if algorithm in ALGORITHMS else tracker_class(algorithm)


def _motion(source: Any, log_options: LogOptions | None) -> tuple[Label, Motion | str]:
    if isinstance(source, Motion):
        return f"turn:{source.rate_deg_s:g}" if isinstance(source, Turn) else type(source).__name__, source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"motion must be a built-in name, a file or a Motion, not {source!r}")
    return os.fspath(source), load_motion(source, log_options)


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple | np.ndarray) and len(given) == 2 and isinstance(given[0], Real)


def _look(look: Any, cone_deg: float | None) -> tuple[Label, Look | None]:
    """None leaves the scenario's satellite."""
    if look is None and cone_deg is None:
        return "", None
    if not isinstance(look, Look):
        look = Look(*checks.numbers("each look (azimuth, elevation)", look, 2))
    cone = "" if cone_deg is None else f"{cone_deg:g} deg about "
    return f"{cone}az {look.azimuth_deg:g} el {look.elevation_deg:g}", look


def one_line(label: Label) -> Label:
    """The label with escapes, since a file's name may hold line breaks, control codes or bytes that are not text."""
    if not isinstance(label, str):
        return label
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in label)[-_MAX_LABEL:]
