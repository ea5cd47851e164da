"""What the satellite sends and what the receiver listens for. Each gives defaults to the other."""

import logging
import os
from pathlib import Path

from numpy.typing import NDArray

from ..detectors.listen import Listen
from ..errors import InputError
from ..formats.recordings import Recording, open_recording
from ..formats.sequence import listen_files, read_listen
from ..world.signals import BUILT_IN_SIGNALS
from .setting import Settings, blaming
from .world import DEFAULT_SAMPLE_RATE, is_recording

_log = logging.getLogger(__name__)


class Reception:
    """Making one fills in the sample rate, duration, carrier and offset of `args`, where they follow from it.

    Attributes:
        sent: a built-in signal's name, samples to repeat, or the recording.
        power: its mean power.
        dwell: the one that suits the detector.
        files: those that are read.
    """

    def __init__(self, args: Settings) -> None:
        if getattr(args, "meter", None) and getattr(args, "rotctld", None):  # a simulated meter keeps no real time
            raise InputError("give --meter or --rotctld, not both")
        self.listen = build_listen(args)
        self.files = listen_files(args.listen or "power")
        self.recording = _open(args)
        self.power = 1.0
        if self.recording:
            self.files += self.recording.files
            with blaming("--signal"):
                self.power = self.recording.mean_power()
            args.sample_rate = self.recording.sample_rate
        rate = args.sample_rate or self.listen.default_sample_rate or DEFAULT_SAMPLE_RATE
        if self.recording:
            _fill_in(args, self.recording, rate)
        args.sample_rate = rate
        with blaming("--band" if args.band else "--listen"):
            self.listen.detector(rate)
        self.dwell = 1 if getattr(args, "meter", None) else self.listen.dwell(rate)
        with blaming("--signal"):
            self.sent = self.recording or (made_signal(args.signal, rate) if args.signal else self._heard(rate))
        if args.offset is None and isinstance(self.sent, str) and self.sent == "tone":
            args.offset = self.listen.simulated_offset_hz(rate)

    def _heard(self, rate: float) -> str | NDArray:
        sent = self.listen.sent(rate)
        return "qpsk" if sent is None else sent


def build_listen(args: Settings) -> Listen:
    with blaming("--listen" if args.listen else "--search" if args.search is not None else "--band"):
        return read_listen(args.listen or "power", args.search, args.band)


def made_signal(name: str, sample_rate: float) -> str | NDArray:
    samples = Listen(name).sent(sample_rate) if name.startswith("gps:") else None
    return name if samples is None else samples


def _open(args: Settings) -> Recording | None:
    if args.signal is None or not is_recording(args.signal):
        for name in "format", "channel":
            if getattr(args, f"signal_{name}") is not None:
                raise InputError(f"--signal-{name} does nothing without a recording as --signal")
        return None
    if not Path(args.signal).suffix and not os.path.exists(args.signal):
        raise InputError(f"--signal {args.signal} is no file, and none of {', '.join(BUILT_IN_SIGNALS)}, gps:PRN")
    with blaming("--signal"):
        return open_recording(args.signal, args.sample_rate, args.signal_format, channel=args.signal_channel)


def _fill_in(args: Settings, recording: Recording, rate: float) -> None:
    if recording.sample_rate is None:
        _log.warning("%s holds no sample rate, so %g is taken; --sample-rate gives another", args.signal, rate)
    args.duration = args.duration or recording.samples / rate
    arrays = args.array if isinstance(args.array, list) else [args.array]  # a sweep has a list
    if args.spacing_m or args.eirp is not None or any(spec in args.input_files for spec in arrays):
        args.carrier = args.carrier or recording.carrier_hz
