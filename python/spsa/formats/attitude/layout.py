"""Finds a table's header among its first lines, and the columns that matter."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...errors import InputError
from ..cells import COMMENT, DELIMITERS, SPACES, rows, split
from ..input_file import quoted
from ..numerals import lone_number, number, unit_suffix
from .clock import has_clock
from .headings import BARE, Heading, understand
from .options import AXES, QUATERNION, LogOptions, option
from .sentences import SENTENCE

_NUMBERED = ("q0", "q1", "q2", "q3")


@dataclass
class Layout:
    """`columns` gives the index of each role. Data follows the line `header_line`, and `preamble` stands above it."""

    delimiter: str
    header_line: int
    names: list[str]
    headings: list[Heading]
    columns: dict[str, int] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    is_confirmed: bool = False  # whether a row of data has been found under the header
    stated: dict[str, int] = field(default_factory=dict)  # the columns that the user named
    preamble: str = ""

    @property
    def attitude(self) -> list[str]:
        """The roles that give the attitude."""
        return [role for role in (*AXES, *QUATERNION) if role in self.columns]

    def having(self, role: str) -> list[int]:
        """The columns whose headings suggest a role, the likeliest first."""
        free = [index for index, heading in enumerate(self.headings) if heading.role == role]
        return sorted(set(free) - set(self.stated.values()), key=lambda index: (self.headings[index].doubt, index))

    def choose_columns(self) -> None:
        """Give each role the column that the user named for it, or else the one with the likeliest heading."""
        roles = dict.fromkeys(heading.role for heading in sorted(self.headings, key=lambda heading: heading.doubt))
        self.columns = {role: found[0] for role in roles if role and (found := self.having(role))} | self.stated
        self.doubts = []
        _settle(self)

    def heading(self, role: str) -> Heading:
        return self.headings[self.columns[role]]

    def name(self, role: str) -> str:
        name = self.names[self.columns[role]]
        return quoted(name) if name.strip() and self.names.count(name) == 1 else f"column {self.columns[role] + 1}"

    def holds_data(self, line: str) -> bool:
        cells = [] if SENTENCE.match(line) else split(line, self.delimiter)
        angles = [cells[self.columns[role]].strip() for role in self.attitude if self.columns[role] < len(cells)]
        return any(math.isfinite(number(cell.removesuffix(unit_suffix(cell)))) for cell in angles)

    def stamped_rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, str]]:
        """The number, text and time of each row of a table around NMEA sentences."""
        column = self.columns["time"]
        for place, cells in rows((item for item in lines if item[0] > self.header_line), self.delimiter):
            text = self.delimiter.join(cells)
            if len(cells) > len(self.names):  # the sentence is not quoted, or a date stands apart from its time
                cells = split(SENTENCE.sub("", text), self.delimiter)
                if self.delimiter == SPACES and has_clock("".join(cells[column + 1 : column + 2])):
                    cells[column] += f" {cells[column + 1]}"
            yield place, text, cells[column] if column < len(cells) else ""

    def is_around_sentences(self, head: Sequence[tuple[int, str]]) -> bool:
        """Whether this is the header of a table that has times and NMEA sentences, and not a title above a log."""
        stamps = [stamp for _, text, stamp in self.stamped_rows(head) if "$" in text] if "time" in self.columns else []
        return 2 * sum(has_clock(stamp) or math.isfinite(lone_number(stamp)) for stamp in stamps) > len(stamps)


def find_layout(head: Sequence[tuple[int, str]], options: LogOptions) -> Layout | None:
    """The line before the data that makes the best header. It may name nothing but a time column."""
    best = None
    for line_number, line in head:
        comment = COMMENT.match(line)
        if best and not comment:
            if best.holds_data(line) and (len(best.columns) > 1 or _all_numbers(line, best)):
                best.is_confirmed = True
                break
            _take_units(best, line_number, line)
        if SENTENCE.search(line) and not comment:
            continue
        text = line.lstrip("#/% ") if comment else line
        for delimiter in DELIMITERS:
            if not comment or (best is None or not _is_complete(best)):
                layout = _as_header(split(text, delimiter), delimiter, line_number, options)
                if layout and (best is None or _merit(layout) > _merit(best)):
                    best = layout
    if (best is None or not best.attitude) and options.columns:
        best = _without_header(head, options)
    if best:
        best.preamble = "\n".join(line for line_number, line in head if line_number < best.header_line)
    return best


def _all_numbers(line: str, layout: Layout) -> bool:
    return all(math.isfinite(number(cell)) for cell in split(line, layout.delimiter))


def _is_complete(layout: Layout) -> bool:
    return len(layout.attitude) >= 3 and "time" in layout.columns and layout.delimiter != SPACES


def _merit(layout: Layout) -> tuple[bool, int, int]:
    # A title may name the angles too, so the later line wins a tie. Within a line, the earlier delimiter does.
    return bool(layout.attitude), len(layout.columns), layout.header_line


def _as_header(names: list[str], delimiter: str, line_number: int, options: LogOptions) -> Layout | None:
    if delimiter != SPACES and len(names) < 2:
        return None
    if delimiter == SPACES and any(mark in name for name in names for mark in ",;"):
        return None
    layout = Layout(delimiter, line_number, names, [understand(name) for name in names])
    stated = {role: _index(column, names) for role, column in options.columns}
    if None in stated.values() or any(math.isfinite(number(names[index or 0])) for index in stated.values()):
        return None
    layout.stated = {role: index for role, index in stated.items() if index is not None}
    layout.choose_columns()
    return layout if layout.columns else None


def _settle(layout: Layout) -> None:
    """Keep one way of giving the attitude, and one of giving the time."""
    columns, stated = layout.columns, set(layout.stated)
    numbered = columns.keys() >= set(_NUMBERED) and not (stated & set(QUATERNION) or columns.keys() >= set(QUATERNION))
    if numbered:
        columns.update({role: columns[source] for role, source in zip(QUATERNION, _NUMBERED, strict=True)})
    prefer_euler = stated & set(AXES) or (all(axis in columns for axis in AXES) and not stated & set(QUATERNION))
    quaternion = all(role in columns for role in QUATERNION) and not prefer_euler
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    for role in set(columns) - {"time", "date", *(QUATERNION if quaternion else AXES)}:
        del columns[role]
    if quaternion and numbered:
        layout.doubts.append(
            f"{layout.name('qw')} was taken as the scalar part; if not, give {option('columns', 'qw=...')}"
        )
    for role in layout.attitude:
        rivals = [index for index in layout.having(role)[1:] if role in AXES or layout.headings[index].doubt != BARE]
        if "true" in layout.name(role).lower():
            rivals = [index for index in rivals if "mag" not in layout.names[index].lower()]
        if rivals and role not in stated and role in (*AXES, "qw"):
            layout.doubts.append(
                f"{role} was taken from {layout.name(role)}, not {quoted(layout.names[rivals[0]])}; "
                f"choose with {option('columns', f'{role}={rivals[0] + 1}')}"
            )
    # ROS splits a time into whole seconds and nanoseconds.
    by_unit = {layout.headings[index].unit: index for index in reversed(layout.having("time"))}
    if "time" not in stated and "s" in by_unit and by_unit.get("ns") == by_unit["s"] + 1:
        columns.update(time=by_unit["s"], nanoseconds=by_unit["ns"])


def _take_units(layout: Layout, line_number: int, line: str) -> None:
    """Take in a row of units under the header."""
    units = [understand(cell) for cell in split(line, layout.delimiter)[: len(layout.names)]]
    indices = [layout.columns[role] for role in layout.attitude]
    if indices and all(index < len(units) and units[index].unit and not units[index].role for index in indices):
        layout.header_line = line_number
        for index, below in enumerate(units):
            layout.headings[index] = layout.headings[index]._replace(unit=below.unit or layout.headings[index].unit)


def _index(column: str, names: list[str]) -> int | None:
    plain = [name.strip().casefold() for name in names]
    if column.casefold() in plain and not column.isdecimal():
        return plain.index(column.casefold())
    return int(column) - 1 if column.isdecimal() and len(column) < 9 and 0 < int(column) <= len(names) else None


def _without_header(head: Sequence[tuple[int, str]], options: LogOptions) -> Layout:
    for line_number, line in head:
        # Commas come last, because they may be decimal.
        for delimiter in () if COMMENT.match(line) else (";", "\t", "|", ",", SPACES):
            names = [""] * len(split(line, delimiter))
            columns = {role: index for role, column in options.columns if (index := _index(column, names)) is not None}
            layout = Layout(delimiter, line_number - 1, names, [Heading()] * len(names), stated=columns)
            if len(columns) == len(options.columns):
                layout.choose_columns()
                if layout.holds_data(line):
                    layout.is_confirmed = True
                    return layout
    wanted = ",".join(f"{role}={column}" for role, column in options.columns)
    raise InputError(
        f"has no columns that give an attitude by {option('columns', wanted)}; it starts {quoted(head[0][1])}"
    )
