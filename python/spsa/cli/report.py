"""What a run prints when it ends."""

import json
import math
from typing import Any


def print_json(summary: dict[str, Any]) -> None:
    """One object. JSON has neither NaN nor infinity, so they are null."""
    print(json.dumps(_finite(summary)))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
