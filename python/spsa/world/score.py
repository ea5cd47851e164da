"""What a run reports, for each reading and as a whole, in constant memory."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .channel import Tally
from .sky_view import OUTAGE_NRSP
from .view import View

ON_WANTED, ON_OTHER, ON_NOTHING = "wanted", "other", "nothing"


class Row(NamedTuple):
    """One reading, with the terminal's view once it was told, and the truth. NaN is unknown.

    Attributes:
        satellite: the name of the wanted one, which under a constellation is the one that serves.
        locked_on: "wanted", "other" or "nothing"; empty unless the state is "locked".
        reason: the code of why the terminal may not transmit; empty while it may.
    """

    time_s: float
    state: str
    u: float
    v: float
    true_u: float
    true_v: float
    power: float
    nrsp: float
    snr_db: float
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    error_deg: float = math.nan
    transmit: int = 0
    true_error_deg: float = math.nan
    satellite: str = ""
    locked_on: str = ""
    frequency_hz: float = math.nan
    reason: str = ""
    phase_loss_db: float = math.nan
    heading_offset_deg: float = math.nan


_NO_TRUTH = dict.fromkeys(("true_u", "true_v", "nrsp"), math.nan)


def row_of(view: View, **truth: Any) -> Row:
    """The view's fields that a Row has, with whatever is known of the truth."""
    values = Row._field_defaults | _NO_TRUTH | vars(view) | truth
    return Row._make([values[name] for name in Row._fields])


@dataclass(frozen=True)
class Result:
    """The outcome of a run. Means are from first lock on, or over the whole run if there was none. None is unknown.

    Attributes:
        acquired_s: the time of first lock.
        loss_db: −10 log10 of the mean NRSP.
        outage_share: the share of those same samples that were more than 3 dB down.
        locked_share: the share of the whole run for which the tracker said that it was locked.
        has_lock_test: whether it had grounds to say so.
        off_share: the share of the whole run for which it said so, more than 3 dB off the wanted satellite.
        wrong_share: the part of that which was on another satellite, as a share of the whole run too.
        true_error_deg: the rms pointing error, without the perturbation.
        output_snr_db: the mean SNR at the array's output.
        margin_db, availability: the mean C/(N+I) less the required one, and the share of the time that it was reached.
        transmit_share: the share of the whole run for which the terminal let itself transmit.
        longest_gap_s: the longest time after first lock that the beam was over 3 dB off a satellite that served.
        main_reason, main_evidence: the reason for not transmitting that held longest, and its latest evidence.
        main_reason_share: the share of the whole run for which it held.
        output_sinr_db: the mean C/(N+I), which counts other satellites by their power in the wanted band.
        run_availability: `availability` over the whole run, the time before first lock included.
        stated_error_deg: the rms of the terminal's own `error_deg`, to set beside `true_error_deg`.

    The others are the terminal's view at the end, as in the `status` message.
    """

    samples: int
    readings: int
    acquired_s: float | None
    loss_db: float
    outage_share: float
    locked_share: float
    has_lock_test: bool = True
    off_share: float = 0.0
    wrong_share: float = 0.0
    true_error_deg: float | None = None
    output_snr_db: float | None = None
    margin_db: float | None = None
    availability: float | None = None
    transmit_share: float = 0.0
    handovers: int = 0
    longest_gap_s: float | None = None
    frequency_hz: float | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    error_deg: float | None = None
    transmit: int = 0
    reason: str = ""
    phase_loss_db: float | None = None
    evidence: str = ""
    state: str = ""
    u: float = 0.0
    v: float = 0.0
    main_reason: str = ""
    main_evidence: str = ""
    main_reason_share: float = 0.0
    output_sinr_db: float | None = None
    run_availability: float | None = None
    stated_error_deg: float | None = None
    heading_offset_deg: float | None = None


def with_view(result: Result, view: View) -> Result:
    """With the view's fields that a Result has. Those that default to None take it for NaN."""
    own = vars(result)
    shared: dict[str, Any] = {name: value for name, value in vars(view).items() if name in own}
    shared.update({name: known(value) for name, value in shared.items() if own[name] is None})
    return replace(result, **shared)


def loss_db(nrsp: float) -> float:
    """It stays finite for an array that received nothing at all."""
    return max(0.0, -10 * math.log10(max(nrsp, 1e-30)))


def known(value: float) -> float | None:
    """None for what JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


class _Rms:
    """Over the samples for which a value is known."""

    def __init__(self) -> None:
        self._squares, self._samples = 0.0, 0

    def add(self, value: float, samples: int) -> None:
        if math.isfinite(value):
            self._squares += samples * value**2
            self._samples += samples

    @property
    def value(self) -> float | None:
        return math.sqrt(self._squares / self._samples) if self._samples else None


class Score:
    """Sums over a run. What is said of a reading holds from its end to the next one's."""

    def __init__(self, sample_rate: float, required_snr_db: float | None = None) -> None:
        self._sample_rate, self._required_snr_db = sample_rate, required_snr_db
        self._readings = 0
        self._first_lock: Tally | None = None
        self._last = Tally()
        self._said: tuple[str, str | None, float, float] = "", None, math.nan, math.nan  # until the first reading
        self._said_since = 0
        self._samples_for: Counter[str | None] = Counter()
        self._evidence: dict[str, str] = {}
        self._samples_on = dict.fromkeys(("", ON_WANTED, ON_OTHER, ON_NOTHING), 0)
        self._gap = self._longest_gap = 0
        self._true_error, self._stated_error = _Rms(), _Rms()

    def add(
        self,
        tally: Tally,
        locked_on: str,
        why: tuple[str, str] = ("", ""),
        error_deg: float = 0.0,
        stated_deg: float = math.nan,
    ) -> None:
        """Count a reading that ended at `tally`.

        Args:
            why: the terminal's reason and its evidence.
            error_deg: the true one, which is NaN while no satellite serves.
            stated_deg: the terminal's own estimate of it.
        """
        self._readings += 1
        self._follow_gap(tally)
        self._evidence[why[0]] = why[1]
        if (said := (locked_on, why[0], error_deg, stated_deg)) == self._said:
            return
        self._count_to(tally.samples)
        self._said = said
        if locked_on and not self._first_lock:
            self._first_lock = tally
            self._gap = self._longest_gap = 0
            self._true_error, self._stated_error = _Rms(), _Rms()

    def result(self, end: Tally) -> Result:
        self._follow_gap(end)
        self._count_to(end.samples)
        lock, samples, samples_on = self._first_lock, max(1, end.samples), self._samples_on
        begin = lock if lock and lock.samples < end.samples else Tally()
        judged = max(1, end.samples - begin.samples)
        sums = end.snr - begin.snr, end.sinr - begin.sinr
        snr_db, sinr_db = (known(10 * math.log10(max(summed / judged, 1e-30))) for summed in sums)
        required_db = self._required_snr_db
        main_reason = max(filter(None, self._evidence), key=self._samples_for.__getitem__, default="")
        return Result(
            samples=end.samples,
            readings=self._readings,
            acquired_s=lock.samples / self._sample_rate if lock else None,
            loss_db=loss_db((end.nrsp - begin.nrsp) / judged),
            outage_share=(end.outage - begin.outage) / judged,
            locked_share=(end.samples - samples_on[""]) / samples,
            off_share=(samples_on[ON_OTHER] + samples_on[ON_NOTHING]) / samples,
            wrong_share=samples_on[ON_OTHER] / samples,
            true_error_deg=self._true_error.value,
            output_snr_db=snr_db,
            margin_db=None if required_db is None or sinr_db is None else sinr_db - required_db,
            availability=None if required_db is None else (end.available - begin.available) / judged,
            transmit_share=self._samples_for[""] / samples,
            longest_gap_s=self._longest_gap / self._sample_rate if lock else None,
            main_reason=main_reason,
            main_evidence=self._evidence.get(main_reason, ""),
            main_reason_share=self._samples_for[main_reason] / samples if main_reason else 0.0,
            output_sinr_db=sinr_db,
            run_availability=None if required_db is None else end.available / samples,
            stated_error_deg=self._stated_error.value,
        )

    def _count_to(self, end: int) -> None:
        samples, self._said_since = end - self._said_since, end
        locked_on, reason, error_deg, stated_deg = self._said
        self._samples_on[locked_on] += samples
        self._samples_for[reason] += samples
        if not math.isnan(error_deg):
            self._true_error.add(error_deg, samples)
            self._stated_error.add(stated_deg, samples)

    def _follow_gap(self, tally: Tally) -> None:
        last, self._last = self._last, tally
        samples = tally.samples - last.samples
        if tally.nrsp - last.nrsp < OUTAGE_NRSP * samples and not math.isnan(self._said[2]):
            self._gap += samples
            self._longest_gap = max(self._longest_gap, self._gap)
        elif samples:
            self._gap = 0
