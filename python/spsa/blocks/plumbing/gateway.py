"""Two savings on every call that GNU Radio's scheduler makes into Python. They matter most at short dwells."""

import ctypes
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Prototypes of our own, since GNU Radio sets the types of the shared ones.
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_memory_at = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)
_WRITABLE = 0x200
_SAMPLE = np.dtype(np.complex64)


def samples_in(capsule: Any, count: int) -> NDArray:
    """The complex64 samples that the bindings point to. GNU Radio's own way defines a new class for each call."""
    return np.frombuffer(_memory_at(_address_in(capsule, None), count * _SAMPLE.itemsize, _WRITABLE), _SAMPLE)


class ThreadState:
    """Keeps Python's state for a scheduler thread, which the bindings would build and unmap again for each call."""

    def __init__(self) -> None:
        self._held: dict[int, int] = {}

    def keep(self) -> None:
        if (thread := threading.get_ident()) not in self._held:
            self._held[thread] = ctypes.pythonapi.PyGILState_Ensure()

    def let_go(self) -> None:
        """The state goes when this thread next leaves Python."""
        if (held := self._held.pop(threading.get_ident(), None)) is not None:
            ctypes.pythonapi.PyGILState_Release(held)
