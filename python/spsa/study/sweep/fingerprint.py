"""A sweep's settings as plain data that is the same in every process, with digests for logs, signals and code.

Stored sweeps are known by it, so the same settings must give the same fingerprint in every version.
"""

import hashlib
import json
import math
from dataclasses import MISSING, fields, is_dataclass
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ...array.geometry import Array
from ...formats.sweep_results import RELEASED_AXES
from ...sky.constellation import Constellation
from ...sky.orbits import Geostationary, Orbiting
from ...world.motion import LoggedMotion
from ..packing import is_products, is_users
from .plan import Plan

_SWEPT = ("array", "snr_db", "latency_s", "motion")
_MAX_DEPTH = 40
# Stored sweeps spell these fields out whatever their values. Every other field of gr-spsa's classes counts only where
# it is not at its default, so a new field or class needs no entry here, and no entry may ever change.
_ALWAYS_COUNTED = {
    "Budget": "eirp_dbw carrier_hz element_gt_db_k losses_db required_db range_km",
    "Codebook": "array directions indices subarrays",
    "Constellation": "names elements site start min_elevation_deg skipped",
    "Elements": "pattern_exponent phase_bits gain_error_db phase_error_deg dead_share settling_s",
    "Link": "gain_db phase_deg carrier_hz blocked blockages road_s blockage_db rain_db rain_period_s scintillation_db "
    "scintillation_hz rician_k_db scatter_hz neighbour",
    "Listen": "signal search_hz band_hz sample_rate",
    "Look": "azimuth_deg elevation_deg",
    "MeanElements": "bstar",
    "Neighbour": "satellite power_db offset_hz signal",
    "PlanarArray": "rows cols spacing",
    "Scenario": "array sample_rate snr_db signal_power latency_s motion start_s satellite mount_deg link elements "
    "calibration sensor seed",
    "Sensor": "rate_hz noise_deg bias_deg drift_deg_s delay_s",
    "Site": "latitude_deg longitude_deg height_m",
    "Traffic": "on_s off_s idle_share",
    "Turn": "rate_deg_s heading_deg",
}


def fingerprint(plan: Plan) -> dict[str, Any]:
    """Two plans with the same fingerprint give the same trials."""
    shared = {name: value for name, value in _describe(plan.scenario).items() if name not in (*_SWEPT, "type")}
    del shared["elements"]["phase_bits"]
    named = {
        name: {str(label): _describe(value) for label, value in plan.axes[name].items()}
        for name in ("array", "algorithm", "motion")
    }
    satellite, looks = plan.scenario.satellite, plan.axes["look"]
    where_set = {
        "time": satellite.start.isoformat() if isinstance(satellite, Orbiting | Constellation) else None,
        **{name: _describe(getattr(plan, name)) for name in ("listen", "modem_s", "expect_deg", "cone_deg", "meter")},
        "look": _describe(list(looks.items())) if any(looks.values()) else None,
    }
    return {
        **{name: _describe(list(plan.axes[name])) for name in RELEASED_AXES},
        **{f"the {name}": values for name, values in named.items()},
        **{name: _describe(getattr(plan, name)) for name in ("options", "duration_s", "signal", "guard")},
        "spread_starts": plan.spread_starts,
        **shared,
        **{name: value for name, value in where_set.items() if value is not None},
    }


def _describe(thing: Any, within: tuple[int, ...] = ()) -> Any:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if thing is None or isinstance(thing, str | int):
        return thing
    if isinstance(thing, float):  # 8.0 and 8 are the same setting
        return int(thing) if thing.is_integer() else thing if math.isfinite(thing) else str(thing)
    if id(thing) in within or len(within) > _MAX_DEPTH:
        return "..."
    inner = partial(_describe, within=(*within, id(thing)))
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return _digest([thing.shape, thing.dtype.str, hashlib.sha256(thing.tobytes()).hexdigest()])
    if isinstance(thing, tuple) and thing and isinstance(thing[0], complex):  # a signal's samples
        return _digest(repr(thing))
    if isinstance(thing, list | tuple | np.ndarray):
        return [inner(item) for item in thing]
    if isinstance(thing, set | frozenset):
        return sorted(map(inner, thing), key=json.dumps)
    if isinstance(thing, dict):
        return {str(inner(key)): inner(value) for key, value in thing.items()}
    if isinstance(thing, bytes | complex | range | slice | PurePath):
        return repr(thing)
    if isinstance(thing, LoggedMotion):
        return _digest(inner([thing.time_s, thing.angles_deg]))
    if isinstance(thing, Constellation):
        return _digest(_spelled([thing, thing.names, thing.elements]))
    if isinstance(thing, type | FunctionType | ModuleType | CodeType):
        return _code(thing, within)
    return {"type": inner(type(thing)), **inner(_counted(thing))}


def _counted(thing: Any) -> dict[str, Any]:
    """Its state, less the fields that are at a default which gr-spsa gave them."""
    kind = next((each for each in type(thing).__mro__ if is_products(each.__module__)), object)
    state, always = _state(thing), _ALWAYS_COUNTED.get(kind.__name__, "").split()
    defaults = {name: getattr(kind, name, MISSING) for name in state}
    if is_dataclass(kind):
        defaults |= {f.name: f.default if f.default_factory is MISSING else f.default_factory() for f in fields(kind)}
    return {name: value for name, value in state.items() if name in always or not _is_at(value, defaults[name])}


def _is_at(value: Any, default: Any) -> bool:
    return value is default or (default not in (MISSING, None) and _describe(value) == _describe(default))


def _spelled(thing: Any) -> str:
    """Its repr, with only the fields that count."""
    if isinstance(thing, list | tuple):
        items = ", ".join(map(_spelled, thing))
        return f"[{items}]" if isinstance(thing, list) else f"({items}{',' * (len(thing) == 1)})"
    if not is_dataclass(thing):
        return repr(thing)
    hidden = ("names", "elements")
    shown = (f"{name}={_spelled(value)}" for name, value in _counted(thing).items() if name not in hidden)
    return f"{type(thing).__name__}({', '.join(shown)})"


def _state(thing: Any) -> dict[str, Any]:
    if is_dataclass(thing):
        names = [field.name for field in fields(thing)] + ["amplitude"] * isinstance(thing, Array)
        return {name: getattr(thing, name) for name in names}
    if isinstance(thing, Geostationary):
        return {"longitude_deg": thing.longitude_deg, "site": thing.site, "_look": thing.look(np.zeros(1))[0]}
    if isinstance(thing, partial):
        return {"function": thing.func, "arguments": thing.args, **thing.keywords}
    if isinstance(thing, MethodType):
        return {"function": thing.__func__, "of": thing.__self__}
    if isinstance(thing, property):
        return {"get": thing.fget, "set": thing.fset}
    if isinstance(thing, cached_property):
        return {"get": thing.func}
    if hasattr(thing, "__wrapped__"):  # a static, class or cached method
        return {"function": thing.__wrapped__}
    if not is_users(type(thing).__module__) and not is_products(type(thing).__module__):
        return {"name": getattr(thing, "__name__", None)}  # a library's object, such as a logger
    # As it travels to a worker, less what it has only cached.
    state = thing.__getstate__() if "__getstate__" in vars(type(thing)) else getattr(thing, "__dict__", {})
    if not isinstance(state, dict):
        return {"state": state}
    return {key: value for key, value in state.items() if not isinstance(getattr(type(thing), key, 0), cached_property)}


def _code(thing: Any, within: tuple[int, ...]) -> str:
    """The name of what is installed; for the user's own, a digest of the code and of the user's code that it names."""
    if not isinstance(thing, CodeType) and not _is_users(thing):
        return getattr(thing, "__qualname__", thing.__name__)
    found, seen = [thing], {id(thing), *within}
    parts: list[Any] = []
    for item in found:  # grows as it is walked, so that each piece is described once
        for name, value in _contents(item).items():
            if isinstance(value, CodeType) or (isinstance(value, type | FunctionType) and _is_users(value)):
                parts.append(name)
                if id(value) not in seen:
                    seen.add(id(value))
                    found.append(value)
            elif isinstance(value, ModuleType):
                parts.append([name, value.__name__])
            else:
                parts.append([name, _describe(value, tuple(seen))])
    return _digest(parts)


def _contents(item: Any) -> dict[str, Any]:
    """What a class, function or code object does, without its place in a file, which every edit moves."""
    if isinstance(item, CodeType):
        constants = {f"constant {index}": value for index, value in enumerate(item.co_consts)}
        return {"code": item.co_code, "names": item.co_names, **constants}
    if isinstance(item, FunctionType):
        names = sorted(_names(item.__code__))
        used = {name: item.__globals__[name] for name in names if name in item.__globals__}
        modules = [value for value in used.values() if isinstance(value, ModuleType) and _is_users(value)]
        used |= {f"{m.__name__}.{name}": vars(m)[name] for m in modules for name in names if name in vars(m)}
        closure = {f"cell {index}": cell.cell_contents for index, cell in enumerate(item.__closure__ or ())}
        return {"body": item.__code__, "defaults": [item.__defaults__, item.__kwdefaults__], **used, **closure}
    if isinstance(item, ModuleType):
        return {"name": item.__name__}
    bases = {f"base {index}": base for index, base in enumerate(item.__bases__)}
    members = sorted(vars(item).items())
    return bases | {name: value for name, value in members if callable(value) or not name.startswith(("__", "_abc_"))}


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _is_users(thing: Any) -> bool:
    return is_users(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__)


def _digest(data: Any) -> str:
    return "sha256:" + hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]
