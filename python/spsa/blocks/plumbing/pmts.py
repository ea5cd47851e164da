"""Between Python values and plain PMT dicts. Anything of the wrong shape raises InputError."""

import ctypes
import math
from functools import lru_cache
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ...errors import InputError
from . import gateway

_key = lru_cache(maxsize=256)(pmt.intern)
_REQUIRED: Any = object()
_ABSENT = pmt.make_tuple()  # known by identity
MAX_COUNT = 2**62
_MAX_LONG = 2 ** (8 * ctypes.sizeof(ctypes.c_long) - 1) - 1  # a PMT's integer is a C long: 32 bits on Windows
_MAX_S32 = 2**31 - 1


def from_whole(value: int) -> Any:
    """A plain integer wherever one can hold it, since pmt.to_long, to_double and to_uint64 all read that."""
    return pmt.from_long(value) if value <= _MAX_LONG else pmt.from_uint64(value)


def _memory_of(vector: Any, count: int) -> NDArray:
    """A complex vector's own elements, valid while it lives. The bindings would convert them one by one."""
    return gateway.samples_in(pmt.uniform_vector_writable_elements(vector, 0), count)


def _from_array(values: NDArray) -> Any:
    if values.dtype.kind != "c":
        return _from_list(values.ravel().tolist())
    if not (gateway.SHORTCUTS and values.size):
        return pmt.init_c32vector(values.size, values.ravel().tolist())
    vector = pmt.make_c32vector(values.size, 0j)
    _memory_of(vector, values.size)[:] = values.ravel()
    return vector


def _from_list(values: list[Any]) -> Any:
    # pmt.to_python cannot read vectors of 64-bit integers, so large counts go as doubles, which are exact to 2^53.
    if not values or (isinstance(values[0], int) and max(values) <= _MAX_S32):
        return pmt.init_s32vector(len(values), values)
    return pmt.init_f64vector(len(values), values)


def _from_scalar(value: np.generic) -> Any:
    plain = value.item()
    return _CONVERTERS[type(plain)](plain)


_CONVERTERS: dict[type, Any] = {
    bool: pmt.from_bool,
    int: from_whole,
    float: pmt.from_double,
    str: pmt.intern,
    list: _from_list,
    np.ndarray: _from_array,
}


def to_dict(fields: dict[str, Any]) -> Any:
    """A PMT dict of numbers, text, lists of all ints or all floats, and flattened arrays. None is left out."""
    message = pmt.PMT_NIL
    for name, value in reversed(fields.items()):
        if value is not None:
            message = pmt.acons(_key(name), _CONVERTERS.get(type(value), _from_scalar)(value), message)
    return message


def _whole(value: Any) -> int | None:
    return pmt.to_uint64(value) if pmt.is_uint64(value) else pmt.to_long(value) if pmt.is_integer(value) else None


def _describe(value: Any) -> str:
    text = " ".join(pmt.write_string(value).split())
    return text if len(text) <= 60 else f"{text[:60]}..."


class Fields:
    """Reads a PMT dict. A missing key gives `default`, or an error where there is none."""

    def __init__(self, message: Any) -> None:
        if not pmt.is_dict(message):
            raise InputError(f"it must be a dict, not {_describe(message)}")
        self._message = message

    def __contains__(self, name: str) -> bool:
        return self._find(name, None) is not None

    def names(self) -> list[str]:
        try:
            keys = pmt.dict_keys(self._message)
            return [pmt.symbol_to_string(pmt.nth(index, keys)) for index in range(pmt.length(keys))]
        except (ValueError, RuntimeError) as error:
            raise InputError(f"it must be a dict whose keys are symbols, not {_describe(self._message)}") from error

    def value(self, name: str, default: Any = _REQUIRED) -> Any:
        """Whatever is there, as pmt.to_python gives it."""
        found = self._find(name, default)
        try:
            return default if found is None else pmt.to_python(found)
        except (ValueError, TypeError, RuntimeError) as error:
            raise self._wrong(name, "a plain value") from error

    def text(self, name: str, default: Any = _REQUIRED) -> Any:
        found = self._find(name, default)
        if found is not None and not pmt.is_symbol(found):
            raise self._wrong(name, "a symbol")
        return default if found is None else pmt.symbol_to_string(found)

    def integer(self, name: str, default: Any = _REQUIRED, low: int = 0) -> Any:
        found = self._find(name, default)
        if found is None:
            return default
        value = _whole(found)
        if value is None or not low <= value < MAX_COUNT:
            raise self._wrong(name, f"a whole number from {low}")
        return value

    def real(self, name: str, default: Any = _REQUIRED) -> Any:
        """A finite number."""
        found = self._find(name, default)
        if found is None:
            return default
        value = pmt.to_double(found) if pmt.is_real(found) else _whole(found)
        if value is None or not math.isfinite(value):
            raise self._wrong(name, "a finite number")
        return float(value)

    def integers(self, name: str, default: Any = _REQUIRED, low: int = 0) -> Any:
        """A list, from a vector or from one number."""
        found = self._find(name, default)
        if found is None:
            return default
        if pmt.is_s32vector(found):
            values = pmt.s32vector_elements(found)
        else:
            reals = self.reals(name)
            if not all(map(float.is_integer, reals)):
                raise self._wrong(name, "whole numbers")
            values = list(map(int, reals))
        if values and not (low <= min(values) and max(values) < MAX_COUNT):
            raise self._wrong(name, f"whole numbers from {low}")
        return values

    def reals(self, name: str, default: Any = _REQUIRED) -> Any:
        """A list, from a vector or from one number. NaN passes."""
        found = self._find(name, default)
        if found is None:
            return default
        if pmt.is_f64vector(found):
            return pmt.f64vector_elements(found)
        if pmt.is_u64vector(found):  # which pmt.to_python cannot read
            return list(map(float, pmt.u64vector_elements(found)))
        return self._array(name, "iuf").astype(float).tolist()

    def complexes(self, name: str) -> NDArray:
        """A flat complex64 array."""
        found = self._find(name, _REQUIRED)
        if gateway.SHORTCUTS and pmt.is_c32vector(found) and (count := pmt.length(found)):
            return _memory_of(found, count).copy()
        with np.errstate(over="ignore"):
            return self._array(name, "iufc").astype(np.complex64)

    def _array(self, name: str, kinds: str) -> NDArray:
        value = self.value(name)
        items = value if isinstance(value, list | tuple) else [0]
        if all(isinstance(item, int | float | complex) for item in items):
            values = np.ravel(value)
            if values.dtype.kind in kinds:
                return values
        raise self._wrong(name, "numbers")

    def _find(self, name: str, default: Any) -> Any:
        try:
            found = pmt.dict_ref(self._message, _key(name), _ABSENT)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"it must be a dict, not {_describe(self._message)}") from error
        if found is not _ABSENT:
            return found
        if default is _REQUIRED:
            raise InputError(f"it has no `{name}`")
        return None

    def _wrong(self, name: str, wanted: str) -> InputError:
        return InputError(f"`{name}` must be {wanted}, not {_describe(self._find(name, None))}")
