"""The `status` message: a View, and what only a flowgraph's terminal reports. docs/blocks.md lists its keys."""

from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from typing import Any

from ...errors import InputError
from ...world.view import View
from ..plumbing.pmts import Fields, to_dict

_CONE = ("expected_u", "expected_v", "within_deg")


@dataclass
class Status(View):
    """A message as it is read. `cone` is the expected u and v, and the degrees round them."""

    lost: int = 0
    satellite: str = ""
    cone: tuple[float, ...] | None = None


def encode_status(view: View, more: dict[str, Any]) -> Any:
    """Flags go as 0 or 1. The view's fields prevail, as they were read together and so agree with each other."""
    own = {name: int(value) if isinstance(value, bool) else value for name, value in vars(view).items()}
    return to_dict(own | {name: value for name, value in more.items() if name not in own})


def decode_status(message: Fields) -> Status:
    """A key that has a default may be missing, and a number that has one may be NaN, as for a lost reading."""
    values: dict[str, Any] = {"cone": tuple(map(message.real, _CONE)) if "within_deg" in message else None}
    if "has_mute" not in message:  # a user's own sender, which gives `transmit` only if it means it
        values["has_mute"] = "transmit" in message
    for field in fields(Status):
        name, required = field.name, field.default is MISSING
        if name in values or not (required or name in message):
            continue
        if field.type is float:
            with suppress(*() if required else (InputError,)):
                values[name] = message.real(name)
        else:
            values[name] = message.text(name) if field.type is str else message.integer(name)
    return Status(**values)
