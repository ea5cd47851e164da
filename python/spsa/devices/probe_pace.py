"""How many probes a host can afford. Each costs it a reading and an answer, and the radio's samples come first."""

import math

SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 0.01, 0.25  # between probes while samples pile up
_RECOVERY_S = 0.05  # the pauses go on so long, since one call can move a backlog to the next buffer
_WINDOW_S = 1.0
_MOST_LAG = 0.5  # of a window, before it is worth telling


class ProbePace:
    """While samples pile up, a probe waits until the stream has gained on the host's clock since the one before."""

    def __init__(self, now_s: float) -> None:
        self._now_s = now_s
        self._backlog_s = self._played_s = -math.inf
        self._gained_s = 0.0
        self._watched_s = self._lagged_s = self._awaited_s = 0.0

    def note(self, now_s: float, passed_s: float, backlog: bool, awaiting: bool) -> bool:
        """Take in a call's state, and say whether it ends a second in which the host mostly lagged.

        Args:
            passed_s: how much of the stream the call passes on.
            backlog: samples are piling up.
            awaiting: no probe is at hand, since the readings so far have not been answered.
        """
        step_s, self._now_s = now_s - self._now_s, now_s
        if backlog:
            self._backlog_s = now_s
        self._gained_s += passed_s - step_s
        self._watched_s += step_s
        if self._behind:
            self._lagged_s += step_s
        elif awaiting:
            self._awaited_s += step_s
        else:  # a longer wait is a lost message or an absent beamformer, and no slow host
            self._lagged_s += self._awaited_s if self._awaited_s < _WINDOW_S else 0.0
            self._awaited_s = 0.0
        if self._watched_s < _WINDOW_S:
            return False
        lagged = self._lagged_s > _MOST_LAG * self._watched_s
        self._watched_s = self._lagged_s = 0.0
        return lagged

    def admit(self) -> bool:
        """Whether a probe may be played now. If so, it is counted."""
        pause_s = SHORTEST_PAUSE_S if self._gained_s >= 0 else LONGEST_PAUSE_S
        if self._behind and self._now_s - self._played_s < pause_s:
            return False
        self._played_s, self._gained_s = self._now_s, 0.0
        return True

    @property
    def _behind(self) -> bool:
        return self._now_s - self._backlog_s < _RECOVERY_S
