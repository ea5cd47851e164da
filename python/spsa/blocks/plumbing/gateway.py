"""Two savings on every call that GNU Radio's scheduler makes into Python, for which its bindings offer no plain way.

At short dwells they come to a seventh of the loop's time. Both call CPython's C interface, so they are used only on
the interpreters that they are known to suit, and only if a trial on a PMT's memory comes out right. Anywhere else
`SHORTCUTS` is false, and the blocks are slower but the same.
"""

import ctypes
import sys
import sysconfig
import threading
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

_LATEST_PYTHON = (3, 13)
_WRITABLE = 0x200
_SAMPLE = np.dtype(np.complex64)


def samples_in(capsule: Any, count: int) -> NDArray:
    """The complex64 samples that the bindings point to. GNU Radio's own way defines a new class for each call.

    Raises:
        ValueError: for anything but a capsule.
    """
    return np.frombuffer(_memory_at(_address_in(capsule, None), count * _SAMPLE.itemsize, _WRITABLE), _SAMPLE)


def _prototype(name: str, result: Any, *arguments: Any) -> Any:
    """A C function with a prototype of our own, since GNU Radio changes the types of those that ctypes shares."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


def _suits() -> bool:
    if sys.implementation.name != "cpython" or sys.version_info[:2] > _LATEST_PYTHON:
        return False
    vector = pmt.init_c32vector(2, [1 + 2j, 3j])
    found = samples_in(pmt.uniform_vector_writable_elements(vector, 0), 2).tolist()
    return found == [1 + 2j, 3j] and not sysconfig.get_config_var("Py_GIL_DISABLED")


try:
    _address_in = _prototype("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    _memory_at = _prototype(
        "PyMemoryView_FromMemory", ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int
    )
    SHORTCUTS = _suits()
except (AttributeError, TypeError, ValueError):
    SHORTCUTS = False


class ThreadState:
    """Keeps Python's state for a scheduler thread, which the bindings would build and unmap again for each call."""

    def __init__(self) -> None:
        self._held: dict[int, int] = {}

    def keep(self) -> None:
        if SHORTCUTS and (thread := threading.get_ident()) not in self._held:
            self._held[thread] = ctypes.pythonapi.PyGILState_Ensure()

    def let_go(self) -> None:
        """The state goes when this thread next leaves Python."""
        if (held := self._held.pop(threading.get_ident(), None)) is not None:
            ctypes.pythonapi.PyGILState_Release(held)
