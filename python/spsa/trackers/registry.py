"""Trackers by name."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..array.geometry import Array
    from .base import Tracker

# Imported on use, so that listing the names loads no numpy.
ALGORITHMS = {
    "adaptive": ".adaptive:Adaptive",
    "two-point": ".paper:TwoPoint",
    "one-point": ".paper:OnePoint",
    "per-element": ".per_element:PerElement",
    "conical-scan": ".conical_scan:ConicalScan",
    "hierarchical": ".conical_scan:Hierarchical",
    "random-probes": ".conical_scan:RandomProbes",
    "step-track": ".step_track:StepTrack",
    "sweep": ".sweep:Sweep",
    "fixed": ".fixed:Fixed",
}
_HARDWARE = ("codebook", "phase_bits")  # None says that there is none, to any algorithm

Algorithm = str | Callable[..., "Tracker"]


def tracker_class(algorithm: Algorithm) -> Callable[..., "Tracker"]:
    """The class behind a built-in name or "module:Class"; a class stands for itself."""
    if callable(algorithm):
        return algorithm
    if algorithm in ALGORITHMS:
        return _load(ALGORITHMS[algorithm])
    module, _, name = str(algorithm).partition(":")
    if not (name.isidentifier() and all(part.isidentifier() for part in module.split("."))):
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, or module:Class, not {algorithm!r}")
    try:
        return _load(algorithm)
    except (ImportError, AttributeError) as error:
        raise InputError(f"algorithm {algorithm!r} cannot be loaded: {error}") from error


def takes(algorithm: Algorithm, option: str) -> bool:
    """Whether an algorithm names this option."""
    return option in inspect.signature(tracker_class(algorithm)).parameters


def with_phase_bits(options: dict, algorithm: Algorithm, bits: int | None, is_calibrated: bool) -> dict[str, Any]:
    """The algorithm's options, with a simulation's `phase_bits` if it takes them and can make use of them."""
    # A calibration shifts each phase before it is rounded, and a codebook holds the beams as they are made.
    if bits and not is_calibrated and "codebook" not in options and takes(algorithm, "phase_bits"):
        return {"phase_bits": bits, **options}
    return options


def make_tracker(
    algorithm: Algorithm,
    array: "Array",
    sample_rate: float = 1e6,
    dwell: int = 1000,
    seed: int = 0,
    **options: Any,
) -> "Tracker":
    """Build a tracker from a built-in name, "module:Class" or a class. `options` are the algorithm's own."""
    options = {name: value for name, value in options.items() if value is not None or name not in _HARDWARE}
    factory = tracker_class(algorithm)
    arguments = {"sample_rate": sample_rate, "dwell": dwell, "seed": seed, **options}
    try:
        inspect.signature(factory).bind(array, **arguments)
    except TypeError as error:
        raise InputError(f"algorithm {getattr(algorithm, '__name__', algorithm)} {error}") from error
    return factory(array, **arguments)


def _load(path: str) -> Callable[..., "Tracker"]:
    module, _, name = path.partition(":")
    return getattr(import_module(module, __package__), name)
