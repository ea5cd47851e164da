"""Logs of NMEA 0183: bare, behind a logger's timestamp, or inside a table."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError
from ..cells import COMMENT
from .clock import Stamps, has_clock, past_midnight
from .layout import Layout
from .options import AXES, LogOptions, option
from .report import Report
from .sentences import KINDS, MAGNETIC, SENTENCE, Parser, has_right_checksum
from .track import MARKED_INVALID, Track, angle_at, check_count, stale_after_s, usual_step, without_jitter

_NUMBER = re.compile(r"(?:(?<![\w.:-])|(?<=\bc:))\d{1,20}(?:\.\d{1,12})?(?![\w.:-])", re.ASCII)
_BATCH = 20_000
# `index` counts all the log's sentences, and `stamp` those that were kept.
_ROW = np.dtype([(name, float) for name in ("line", "index", "stamp", "checked", *AXES, "time", "marked", "magnetic")])
_Key = tuple[str, str]  # a kind of sentence, and its address with the talker
_TIME = ("time", "")


def is_nmea(head: Sequence[tuple[int, str]]) -> bool:
    return any(SENTENCE.search(line) for _, line in head if not COMMENT.match(line))


def read_nmea(lines: Iterable[tuple[int, str]], layout: Layout | None, options: LogOptions, report: Report) -> Track:
    """`layout` is that of the table around the sentences, if there is one with a time column."""
    for kind in options.sentence:
        checks.one_of(f"each of {option('sentence')}", kind, KINDS)
    parser = Parser()
    streams, stamps = _gather(lines, layout, parser, report)
    sources = _sources(streams, parser, options, report)
    series = {axis: streams[key][np.isfinite(streams[key][axis])] for axis, key in sources.items()}
    lead_key = next(iter(sources.values()))
    shared = [axis for axis, key in sources.items() if key == lead_key]
    lead = streams[lead_key]
    whole = np.isfinite(sum(lead[axis] for axis in shared)) | (lead["marked"] == 1)
    if len(shared) > 1 and 2 * whole.sum() <= len(lead):
        shared = shared[:1]  # a sentence for each angle
        lead = series[shared[0]]
    others = {axis: rows for axis, rows in series.items() if axis not in shared}
    for key in set(sources.values()) - {lead_key}:
        used = sum(streams[key][axis] for axis in sources if sources[axis] == key)
        if (lost := streams[key]["line"][(streams[key]["marked"] == 1) & np.isnan(used)]).size:
            report.skip(MARKED_INVALID, int(lost[0]), lost.size)
    unit = layout.heading("time").unit if layout else None
    times = _times([lead, *others.values()], streams.get(_TIME), stamps, unit, options, report)
    along = times or [rows["index"] for rows in (lead, *others.values())]
    places, at = lead["line"], along[0]
    if others:
        clocks = times or [index * len(at) / np.ptp(np.concatenate(along)) / (options.rate_hz or 1) for index in along]
        _report_stale([" and ".join(shared), *others], [lead, *others.values()], clocks, report)
    angles = np.column_stack([lead[axis] if axis in shared else np.zeros(len(lead)) for axis in AXES])
    for (axis, rows), when in zip(others.items(), along[1:], strict=True):
        if (known := np.isfinite(when)).any():
            if times and known.sum() > 2 * len(at):
                places, at, angles = _with_rows(places, at, angles, rows["line"][known], when[known])
            angles[:, AXES.index(axis)] = angle_at(at, when[known], rows[axis][known])
    return Track(places.astype(int), at if times else None, angles, lead["line"][lead["marked"] == 1])


def _report_stale(names: list[str], series: list[NDArray], clocks: list[NDArray], report: Report) -> None:
    """Warn of an angle that stops while others go on."""
    lines, times = np.concatenate([rows["line"] for rows in series]), np.concatenate(clocks)
    for name, clock in zip(names, clocks, strict=True):
        own = np.concatenate([[-np.inf], np.sort(clock[np.isfinite(clock)]), [np.inf]])
        after = np.clip(np.searchsorted(own, times), 1, len(own) - 1)
        stale = np.minimum(times - own[after - 1], own[after] - times) > stale_after_s(usual_step(clock))
        if stale.any():
            span = f"from line {lines[stale].min():.0f} to {lines[stale].max():.0f}"
            report.warn(f"{name} went stale while other angles went on, {span}: it was held, bridged or cut off")


def _gather(
    lines: Iterable[tuple[int, str]], layout: Layout | None, parser: Parser, report: Report
) -> tuple[dict[_Key, NDArray], Stamps]:
    kept: dict[_Key, array[float]] = defaultdict(lambda: array("d"))
    stamps = Stamps()
    pending: list[str] = []
    index = stamp = 0
    bare = ((place, line, None) for place, line in lines if not COMMENT.match(line))
    for place, line, time_cell in layout.stamped_rows(lines) if layout else bare:
        before = index
        for found in SENTENCE.finditer(line):
            index += 1
            if found[2] and not has_right_checksum(found):
                report.skip("a wrong checksum", place)
                continue
            try:
                sentence = parser.parse(found[1])
            except InputError as error:
                report.skip(str(error), place)
                continue
            if sentence:
                key = _TIME if sentence.kind == "time" else (sentence.kind, found[1].partition(",")[0] + sentence.tag)
                kept[key].extend((place, index, stamp, bool(found[2]), *sentence[1:-1]))
                pending.append(_stamp_of(line, found) if time_cell is None else time_cell)
                check_count(stamp := stamp + 1)
        if index == before and line.strip('",;\t '):  # a quoted sentence may close on the next line
            report.skip("no sentence", place)
        if len(pending) >= _BATCH:
            stamps.add(pending)
            pending = []
    stamps.add(pending)
    return {key: _valid(_whole(np.frombuffer(values, _ROW), report)) for key, values in kept.items()}, stamps


def _stamp_of(line: str, found: re.Match[str]) -> str:
    """The logger's time for a sentence, or nothing."""
    for text in (line[: min(found.start(), 200)], line[found.end() : found.end() + 200]):
        text = text.partition("$")[0]
        if has_clock(text):
            return text
        if numbers := _NUMBER.findall(text):
            return max(numbers, key=len)
    return ""


def _whole(rows: NDArray, report: Report) -> NDArray:
    """The rows that were not cut short. Where a talker sends checksums, a sentence without one was."""
    cut = rows["checked"] == 0
    if not cut.any() or 2 * cut.sum() > len(rows):
        return rows
    report.skip("no checksum", int(rows["line"][cut][0]), int(cut.sum()))
    return rows[~cut]


def _valid(rows: NDArray) -> NDArray:
    """Blank the angles of the rows that are marked invalid, unless every row is."""
    marked = rows["marked"] == 1
    if not marked.all():
        for axis in AXES:
            rows[axis][marked] = np.nan
    return rows


def _sources(streams: dict[_Key, NDArray], parser: Parser, options: LogOptions, report: Report) -> dict[str, _Key]:
    """The sentence to take each angle from."""
    wanted = (*options.sentence, "HDM") if "HDG" in options.sentence else options.sentence or KINDS
    sources = {}
    for axis in AXES:
        counts = {key: np.isfinite(rows[axis]).sum() for key, rows in streams.items() if key[0] in wanted}
        # A sentence that appears only now and then would leave long gaps.
        if usable := [key for key, count in counts.items() if count > max(counts.values()) / 30]:
            sources[axis] = min(usable, key=lambda key: (wanted.index(key[0]), -counts[key]))
    if not sources and any(rows["marked"].any() for key, rows in streams.items() if key[0] in wanted):
        raise report.nothing_read("is NMEA whose sensor marks every attitude invalid")
    if not sources:
        raise report.nothing_read(
            f"is NMEA with no attitude: it has no good {', '.join(wanted)} sentence{parser.unread}"
        )
    by_address = groupby(sources, lambda axis: sources[axis][1])
    report.note("NMEA 0183 with " + " and ".join(f"{', '.join(axes)} from ${address}" for address, axes in by_address))
    if missing := [axis for axis in AXES if axis not in sources]:
        (report.note if missing == ["roll", "pitch"] and not parser.unread else report.warn)(parser.lacking(missing))
    if "yaw" in sources and (magnetic := streams[sources["yaw"]]["magnetic"] == 1).any():
        if np.isnan(parser.first_variation_deg):
            report.warn(MAGNETIC)
        else:  # these came before any variation
            streams[sources["yaw"]]["yaw"][magnetic] += parser.first_variation_deg
    if sources.get("roll", _TIME)[0] in ("PASHR", "PSXN", "PRDID") and not options.invert:
        report.note(f"starboard down and bow up were taken as positive; if not, give {option('invert', 'roll,pitch')}")
    return sources


def _times(
    series: list[NDArray], fixes: NDArray | None, stamps: Stamps, unit: str | None, options: LogOptions, report: Report
) -> list[NDArray] | None:
    """The times of each series, from the best clock that they all share."""
    if options.rate_hz:
        return None
    if len(series) == 1 and _runs(own := series[0]["time"]):
        report.note("time from the sentences")
        return [past_midnight(own)]
    logged = stamps.seconds(unit, options, report) if stamps.mostly_known else None
    if logged is not None and (_runs(logged) or len(logged) == 1):
        report.note("time from the logger")
        arrivals = [logged[rows["stamp"].astype(int)] for rows in series]
        times = [without_jitter(when, _angles(rows)) for when, rows in zip(arrivals, series, strict=True)]
        if times[0] is not arrivals[0]:
            report.note("the logger's jitter evened out")
        return times
    clock = series[0] if _runs(series[0]["time"]) else fixes
    if clock is None or not usual_step(clock["time"]):
        return None
    report.note("time from the GPS sentences among the lines")
    indices, ticks = _ticks(clock[np.isfinite(clock["time"])])
    return [_steady(_between_ticks(rows["index"], indices, ticks)) for rows in series] if len(ticks) > 1 else None


def _runs(times: NDArray) -> bool:
    """Whether most of these times are known, and they are not all the same."""
    return 2 * np.isfinite(times).sum() > len(times) and usual_step(times) > 0


def _angles(rows: NDArray) -> NDArray:
    return np.column_stack([rows[axis] for axis in AXES])


def _ticks(fixes: NDArray) -> tuple[NDArray, NDArray]:
    """Where each new time first appears. Some sentences lag behind others, and those do not count."""
    times = past_midnight(fixes["time"])
    latest = np.maximum.accumulate(times)
    if (behind := latest - times > 10).any():
        raise InputError(
            f"the GPS time goes back at line {fixes['line'][np.argmax(behind)]:.0f}: split the log there, "
            f"or ignore its times with {option('rate_hz', 'HZ')}"
        )
    new = np.append(True, np.diff(latest) > 0)
    return fixes["index"][new], times[new]


def _between_ticks(at: NDArray, indices: NDArray, ticks: NDArray) -> NDArray:
    # Lines come at their usual pace after a tick, so that a pause in logging stays a gap.
    paces = np.diff(ticks) / np.diff(indices)
    usual = np.median(paces)
    paces = np.append(np.where(paces > 3 * usual, usual, paces), usual)
    tick = np.clip(np.searchsorted(indices, at, "right") - 1, 0, None)
    return ticks[tick] + (at - indices[tick]) * np.where(at < indices[0], usual, paces[tick])


def _steady(times: NDArray) -> NDArray:
    """Even these times out, since a line's place between two ticks gives its time only roughly."""
    return without_jitter(times, np.arange(len(times))[:, None] % 360.0)


def _with_rows(
    places: NDArray, times: NDArray, angles: NDArray, more_places: NDArray, more_times: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Add rows at the times of a faster sentence, so that its detail is kept."""
    known = np.isfinite(times) & np.isfinite(angles).all(axis=1)
    if known.sum() < 2 or (np.diff(times[known]) <= 0).any():
        return places, times, angles
    ours = times[known]
    after = np.clip(np.searchsorted(ours, more_times), 1, len(ours) - 1)
    clear = np.minimum(more_times - ours[after - 1], ours[after] - more_times) > usual_step(more_times) / 4
    more = np.column_stack([angle_at(more_times[clear], ours, column) for column in angles[known].T])
    times = np.append(times, more_times[clear])
    order = np.argsort(times, kind="stable")
    return np.append(places, more_places[clear])[order], times[order], np.vstack([angles, more])[order]
