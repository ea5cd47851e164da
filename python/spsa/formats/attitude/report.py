"""What was understood of a log, and what was doubtful."""

from collections import Counter

from ...errors import InputError


class Report:
    """Gathers remarks while a log is read, so that each is made once, and none if the log is refused.

    Attributes:
        notes: what was understood.
        place: what positions in this file count: "line", "byte" or "record".
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.place = "line"
        self._doubts: list[str] = []
        self._skipped: Counter[str] = Counter()
        self._first: dict[str, int] = {}

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self._doubts:
            self._doubts.append(text)

    def skip(self, reason: str, first: int, count: int = 1) -> None:
        """Count what was left out. The reason completes a phrase such as "3 with a wrong checksum"."""
        self._skipped[reason] += count
        self._first[reason] = min(first, self._first.get(reason, first))

    def warnings(self) -> list[str]:
        return [*self._doubts, *self._skips()]

    def nothing_read(self, problem: str = "holds no attitude") -> InputError:
        return InputError("; ".join([problem, *self._skips()]))

    def _skips(self) -> list[str]:
        if not self._skipped:
            return []
        total = counted(sum(self._skipped.values()), "line" if self.place == "line" else "record")
        reasons = sorted(self._skipped, key=self._first.__getitem__)
        first = f"skipped {total}, the first at {self.place} {self._first[reasons[0]]}"
        return [f"{first}: {', '.join(f'{self._skipped[reason]:,} with {reason}' for reason in reasons)}"]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
