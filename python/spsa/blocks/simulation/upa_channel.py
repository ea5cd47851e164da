"""The simulated front end."""

import dataclasses
import os
from collections.abc import Callable
from typing import Any

from ... import checks
from ...array.geometry import Array
from ...errors import InputError
from ...formats.attitude import load_motion
from ...sky.satellite import Look
from ...world.channel import Channel, Tally
from ...world.motion import Turn
from ...world.scenario import Scenario
from ..plumbing.base import Composite
from .lock_step import Inbox, LockStep

BUFFER_ITEMS = 2**17  # room for a message's worth of long dwells in one call
_FIXED_WHILE_RUNNING = ("array", "sample_rate", "sensor", "seed")


def build_scenario(base: Scenario | Array | None, settings: dict[str, Any]) -> Scenario:
    """A block's scenario, from a Scenario or an array and any of Scenario's fields. `motion` may name a log."""
    if isinstance(settings.get("motion"), str | os.PathLike):
        settings = {**settings, "motion": load_motion(settings["motion"])}
    if isinstance(base, Scenario):
        if "snr_db" in settings:  # it takes a budget's place
            settings = {"budget": None, **settings}
        return dataclasses.replace(base, **settings)
    return Scenario(**settings) if base is None else Scenario(base, **settings)


class upa_channel(Composite):
    """An array with one RF output, on a moving vehicle.

    Input: the satellite's complex signal. Output: the array's output, sample for sample, with upstream tags unmoved
    and a `probe` tag where each probe takes effect.

    Messages: `weights` in. `truth` out (time_s, u, v, nrsp, output_snr_db, any neighbours), and `attitude` out if the
    scenario has a sensor. With nothing on `weights` it passes the stream on boresight weights.

    Args:
        scenario: a Scenario, or just an array. `settings` are Scenario's fields, and override it.
        report_rate: `truth` messages a second of stream time.
        patience_s: how long a stalled loop is waited for, before a reading is given up.
        wait_for_weights: make no sample before the first `weights`. It keeps a run repeatable when other blocks
            stand between the beamformer and this one.
    """

    def __init__(
        self,
        scenario: Scenario | Array | None = None,
        *,
        report_rate: float = 50.0,
        patience_s: float = 3.0,
        wait_for_weights: bool = False,
        **settings: Any,
    ) -> None:
        Composite.__init__(self, "upa_channel", 1, 1)
        self._stream = stream = LockStep(
            build_scenario(scenario, settings),
            checks.positive("report_rate", report_rate),
            checks.positive("patience_s", patience_s),
            wait_for_weights,
        )
        inbox = Inbox(stream)
        self.parts = [stream, inbox]
        stream.set_min_output_buffer(0, BUFFER_ITEMS)
        self.connect(self, stream, self)
        self.msg_connect(stream, "roll_call", inbox, "weights")
        self.expose_input("weights", inbox)
        self.expose_output("truth", stream)
        self.expose_output("attitude", stream)

    @property
    def scenario(self) -> Scenario:
        return self._stream.scenario

    @property
    def channel(self) -> Channel:
        return self._stream.channel

    def observe(self, on_probe: Callable[[int, Tally], object]) -> None:
        """Have a function called after each probe, with its name and the channel's sums at its start."""
        self._stream.on_probe = on_probe

    def update(self, **settings: Any) -> None:
        """Change any of Scenario's fields while running, but for array, sample_rate, sensor and seed."""
        for name in _FIXED_WHILE_RUNNING:
            if name in settings and settings[name] != getattr(self.scenario, name):
                raise InputError(f"{name} cannot change while the channel runs")
        self._stream.scenario = build_scenario(self.scenario, settings)

    def set_snr_db(self, snr_db: float) -> None:
        self.update(snr_db=snr_db)

    def set_look(self, azimuth_deg: float, elevation_deg: float) -> None:
        self.update(satellite=Look(azimuth_deg, elevation_deg))

    def set_gain(self, gain_db: float, phase_deg: float = 0.0) -> None:
        self.update(link=dataclasses.replace(self.scenario.link, gain_db=gain_db, phase_deg=phase_deg))

    def set_blocked(self, blocked: bool) -> None:
        """Block the sky, by the link's blockage_db, until further notice."""
        self.update(link=dataclasses.replace(self.scenario.link, blocked=bool(blocked)))

    def set_turn_rate(self, rate_deg_s: float) -> None:
        """Go into a level turn from the present heading."""
        scenario = self.scenario
        now_s = scenario.start_s + self.channel.position / scenario.sample_rate
        self.update(motion=Turn.continuing(scenario.vehicle, now_s, rate_deg_s))
