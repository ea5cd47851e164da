"""From `status` messages to a log."""

import time
from typing import Any

from ...errors import InputError
from ...formats.output import PathLike
from ...formats.run_log import LiveLog
from ...world.score import row_of
from ..loop.status import decode_status
from ..plumbing.base import Block
from ..plumbing.pmts import Fields

_LAST_STATUS_S, _POLL_S = 0.5, 0.005


class status_log(Block):
    """Writes a CSV row for each message on `status`, with the columns of `gr_spsa replay --log`.

    The file can be followed while it grows, and an earlier log of that name is continued. A full disk ends the log,
    with one warning, and the flowgraph runs on.

    Args:
        limit_mb: for the log and the nine older files that it is rotated into, NAME.1 to NAME.9.
    """

    def __init__(self, path: PathLike, limit_mb: float = 1000.0) -> None:
        Block.__init__(self, "status_log")
        if not path:
            raise InputError("status_log needs the name of a file")
        self._log = LiveLog(path, limit_mb)
        self.listen("status", self._take_status)

    def end(self) -> None:
        # A terminal says that it has stopped only as it ends, on a thread of its own.
        deadline = time.monotonic() + _LAST_STATUS_S
        while self.senders("status") and time.monotonic() < deadline:
            time.sleep(_POLL_S)
        self.handle_queued("status")
        self._log.close()

    def _take_status(self, message: Any) -> None:
        self._log.write(row_of(decode_status(Fields(message))))
