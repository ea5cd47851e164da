"""Finds the samples of a SigMF recording or archive, without mapping or hashing them."""

import json
import logging
import re
import tarfile
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

from ... import checks
from ...errors import InputError
from ..input_file import head_of, quoted, reading
from ..text_file import encoding_of
from .storage import Storage

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_METADATA_BYTES = 2**26
_MAX_MEMBERS = 1000
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?")
_log = logging.getLogger(__name__)


def pair_storage(path: Path) -> Storage:
    """`path` is either file of the pair: the metadata or the data."""
    meta = path if path.suffix.lower() == META else path.with_suffix(META)
    if not meta.exists():
        raise InputError(f"has no {meta.name} beside it: to read it as raw I/Q, give --signal-format (sample_format)")
    head_of(meta, MAX_METADATA_BYTES)
    top, captures = _metadata(meta.read_bytes())
    name = top.get("core:dataset", meta.with_suffix(DATA).name)
    if not isinstance(name, str) or PurePath(name).name != name or not name.isprintable() or not name:
        raise InputError(f"core:dataset must name a file in the same folder, not {quoted(str(name))}")
    data = meta.with_name(name)
    with reading(f"its data {data.name}"):
        head_of(data)
    return _storage(data, 0, data.stat().st_size, top, captures, meta)


def archive_storage(path: Path) -> Storage:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in islice(archive, _MAX_MEMBERS) if member.isfile()}
            names = [name.removesuffix(META) for name in members if name.endswith(META)]
            if len(names) != 1 or names[0] + DATA not in members:
                raise InputError("must hold exactly one recording: unpack it with tar, and name a .sigmf-meta file")
            meta, data = members[names[0] + META], members[names[0] + DATA]
            if meta.size > MAX_METADATA_BYTES or data.issparse():
                raise InputError(f"holds sparse data, or metadata past the limit of {MAX_METADATA_BYTES >> 20} MiB")
            content = archive.extractfile(meta)
            top, captures = _metadata(content.read() if content else b"")
    except (tarfile.TarError, OverflowError, RecursionError) as error:
        raise InputError(f"is not a whole SigMF archive ({error})") from error
    return _storage(path, data.offset_data, min(data.size, path.stat().st_size - data.offset_data), top, captures, None)


def _metadata(content: bytes) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        document = json.loads(content.decode(encoding_of(content[: 2**16]), "replace").lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its metadata is not JSON ({error})") from error
    top = document.get("global") if isinstance(document, dict) else None
    if not isinstance(top, dict):
        raise InputError("its metadata has no `global` object")
    captures = document.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise InputError("its `captures` must be a list of objects")
    return top, captures


def _storage(
    data: Path, offset: int, size: int, top: dict[str, Any], captures: list[dict[str, Any]], meta: Path | None
) -> Storage:
    datatype = _DATATYPE.fullmatch(str(top.get("core:datatype")).strip().lower())
    if not datatype:
        raise InputError(
            f"core:datatype must be such as cf32_le or ci16_le, not {quoted(str(top.get('core:datatype')))}"
        )
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise InputError("has headers among its samples (core:header_bytes): convert it to a conforming dataset")
    header = checks.whole("core:header_bytes", captures[0].get("core:header_bytes", 0))
    trailer = checks.whole("core:trailing_bytes", top.get("core:trailing_bytes", 0))
    rate, carrier = top.get("core:sample_rate"), captures[0].get("core:frequency")
    carrier = None if carrier is None else checks.number("core:frequency", carrier)
    if any(capture.get("core:frequency", carrier) != carrier for capture in captures):
        _log.warning("%s: its captures differ in frequency; the first one's is used", meta or data)
    field, number, order = datatype.groups()
    return Storage(
        data,
        [offset + header],
        [max(0, size - header - trailer)],
        f"{'>' if order == 'b' else '<'}{number[0]}{int(number[1:]) // 8}",
        2 if field == "c" else 1,
        checks.whole("core:num_channels", top.get("core:num_channels", 1), 1, checks.MAX_SIDE**2),
        rate,
        carrier if carrier and carrier >= 1e3 else None,  # a baseband recording says 0
        meta,
        is_rtl=bool(re.search("rtl|kraken", f"{top.get('core:hw')} {top.get('core:recorder')}", re.IGNORECASE)),
    )
