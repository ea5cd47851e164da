"""Packs work for another process, with the user's own code inside, since that process may not see the user's disk."""

import io
import sys
from functools import lru_cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..errors import InputError

_PRODUCT = __name__.rsplit(".", 2)[0]
_CACHED_FUNCTION = type(lru_cache(abs))


def is_products(module_name: str) -> bool:
    return f"{module_name}.".startswith(f"{_PRODUCT}.")


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own: a script, a notebook, or a Python file that no installer put in place."""
    name = module_name or "__main__"
    top = name.partition(".")[0]
    if name == "__main__" or name not in sys.modules:
        return True
    if top in sys.stdlib_module_names or is_products(name):
        return False
    path = Path(getattr(sys.modules[name], "__file__", None) or "")
    if path.suffix != ".py" or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    root = path.parents[min(name.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]
    return not any(root.glob(f"{top}-*.dist-info"))  # as `pip install --target` leaves it


def pack(work: Any) -> bytes:
    """Bytes that `pickle.loads` turns back into `work`, wherever gr-spsa is installed."""
    packed = io.BytesIO()
    pickler = _Pickler(packed)
    try:
        pickler.dump(work)
    except Exception as error:  # an object's own __reduce__ may raise anything
        raise InputError(f"the settings or a tracker's class cannot be sent to workers: {error}") from error
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    """Sends each of the user's modules by value, as it meets something from it."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[ModuleType] = []
        self._met = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, _CACHED_FUNCTION) and is_users(thing.__module__):  # cloudpickle would send its name
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, type | FunctionType | ModuleType):
            name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            if name not in self._met and name in sys.modules and is_users(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self.by_value.append(sys.modules[name])
            self._met.add(name)
        return super().reducer_override(thing)
