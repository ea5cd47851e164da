"""The source of samples that a name such as uhd:addr=192.168.10.2 stands for."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, optional
from ..plumbing.base import Block

_WAIT_MS, _LONGEST_WORK_S, _REDIAL_S = 10, 0.3, 2.0
_LEAST_GAP_S, _GAP_MESSAGES = 0.25, 3  # a silence longer than both of these is a gap, and not a delay
_MOST_BYTES, _MOST_MESSAGES = 2**24, 1000


class ZmqSource(Block):
    """Takes complex64 samples, with their channels interleaved, from a PUB or a PUSH socket.

    gr-zeromq's sources must be told which of the two it is, and end at a message that is not whole samples.
    It fills a gap with NaN by the host's clock, so that the tracker knows how long it has been blind.
    """

    def __init__(self, address: str, channels: int, sample_rate: float) -> None:
        Block.__init__(self, "zmq", outputs=channels)
        self._zmq = optional("zmq", "zmq", "a ZMQ source")
        self._address, self._channels = address if "://" in address else f"tcp://{address}", channels
        self._poller, self._left = self._zmq.Poller(), np.empty((0, channels), np.complex64)
        self._rate, self._reached_s, self._gap_from_s = sample_rate, 0.0, math.inf
        self._dial()

    @property
    def is_silent(self) -> bool:
        return time.monotonic() > self._gap_from_s

    def end(self) -> None:
        for socket, _ in list(self._poller.sockets):
            self._poller.unregister(socket)
            socket.close(0)

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        end_s = time.monotonic() + _LONGEST_WORK_S
        while not len(self._left) and time.monotonic() < end_s:  # the scheduler rests an empty source for 0.25 s
            self._receive()
        piece, self._left = self._left[: len(outputs[0])], self._left[len(outputs[0]) :]
        for out, channel in zip(outputs, piece.T, strict=True):
            out[: len(piece)] = channel
        return len(piece)

    def _receive(self) -> None:
        ready, now_s = self._poller.poll(_WAIT_MS), time.monotonic()
        if ready:
            data = ready[0][0].recv()
            if data and len(data) % (8 * self._channels) == 0:
                self._left = np.frombuffer(data, np.complex64).reshape(-1, self._channels)
                self._heard_s = self._reached_s = now_s
                self._gap_from_s = now_s + max(_LEAST_GAP_S, _GAP_MESSAGES * len(self._left) / self._rate)
                return
            self.warn(f"dropped a message that is not complex64 samples of {self._channels} channels, with no tags")
        if self.is_silent:
            count = int((now_s - self._reached_s) * self._rate)
            self._left = np.broadcast_to(np.complex64(math.nan), (count, self._channels))
            self._reached_s += count / self._rate
        if now_s > self._heard_s + _REDIAL_S:  # ZMQ itself gives up on a peer that has sent rubbish
            self._dial()

    def _dial(self) -> None:
        zmq, self._heard_s = self._zmq, time.monotonic()
        self.end()
        for kind in zmq.SUB, zmq.PULL:  # the sender refuses the one that does not suit it
            socket = zmq.Context.instance().socket(kind)
            self._poller.register(socket, zmq.POLLIN)
            socket.maxmsgsize, socket.rcvhwm, socket.linger = _MOST_BYTES, _MOST_MESSAGES, 0
            if kind == zmq.SUB:
                socket.subscribe(b"")
            try:
                socket.connect(self._address)
            except zmq.ZMQError as error:
                raise InputError(f"cannot connect to {self._address}: {error}") from error


def open_radio(kind: str, device: str, channels: int, rate: float, tune_hz: float, gain_db: float, spp: int = 0) -> Any:
    """GNU Radio's "uhd" or "soapy" source, at a fixed gain."""
    try:
        library = import_module(f"gnuradio.{kind}")
    except ImportError as error:
        raise InputError(f"needs gr-{kind}, which this GNU Radio lacks ({error})") from error
    try:
        if kind == "uhd":
            stream = library.stream_args("fc32", args=f"spp={spp}" if spp else "", channels=list(range(channels)))
            radio = library.usrp_source(device, stream)
            radio.set_samp_rate(rate)
            if channels > 1:  # their streams then start together
                radio.set_time_now(library.time_spec(time.time()), library.ALL_MBOARDS)
            for channel in range(channels):
                radio.set_center_freq(tune_hz, channel)
                radio.set_gain(gain_db, channel)
        else:
            radio = library.source(device, "fc32", channels, "", "", [""], [""])
            for channel in range(channels):
                radio.set_sample_rate(channel, rate)
                radio.set_frequency(channel, tune_hz)
                with suppress(ValueError):  # raised by a radio that has no AGC
                    radio.set_gain_mode(channel, False)
                radio.set_gain(channel, gain_db)
    except (RuntimeError, ValueError, LookupError) as error:
        raise InputError(f"cannot open {kind}:{device}: {error}") from error
    return radio
