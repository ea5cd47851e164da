"""What a user says about a log where the log itself does not."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LogOptions:
    angles: str | None = None
