"""What each USRP's GPIO offers, and the rate of beam changes that follows from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .. import checks
from ..array.codebook import Codebook
from ..errors import InputError
from .pin_maps import PinMap

ARRIVALS_TO_HAND_OVER = 3  # see GpioSchedule.arrive
PACKET_SAMPLES = 2000
LEAD_S = 0.02
ROUND_TRIP_S = 0.004
# After an overflow, UHD 4.4 and older restart several channels 50 ms on, by a command that waits behind every write.
_RESTART_LEAD_S = 0.035
_HORIZON_LEADS = 2  # an untimed command, such as a retune, waits behind every write that has been sent


class Radio(NamedTuple):
    """`depth` is how many timed writes may be pending before the next one blocks the source."""

    banks: tuple[str, ...]
    pins: int
    depth: int


_B2XX = Radio(("FP0",), 8, 2)
_RFNOC = Radio(("FP0", "FP0A", "FP0B"), 12, 102)  # a queue of 512 words, and 5 words a timed write
RADIOS = {
    **dict.fromkeys(("b200", "b210"), _B2XX),
    **dict.fromkeys(("x300", "x310", "n300", "n310", "n320"), _RFNOC),
    "x410": Radio(("GPIOA", "GPIOB"), 24, _RFNOC.depth),
}


@dataclass(frozen=True)
class Wiring:
    """An array's stored beams behind the pins of one of a radio's banks; its first, unless one is named."""

    codebook: Codebook
    pins: PinMap
    radio: str = "x310"
    bank: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.codebook, Codebook):
            raise InputError(f"codebook must be a Codebook, not {self.codebook!r}")
        if not isinstance(self.pins, PinMap):
            raise InputError(f"pins must be ParallelPins or StepPins, not {self.pins!r}")
        object.__setattr__(self, "radio", checks.one_of("radio", str(self.radio).lower(), RADIOS))
        banks = self.profile.banks
        object.__setattr__(self, "bank", checks.one_of(f"the {self.radio}'s bank", self.bank or banks[0], banks))
        if max(self.pins.pins) >= self.profile.pins:
            raise InputError(f"the {self.radio} has pins 0 to {self.profile.pins - 1}, and no {max(self.pins.pins)}")
        self.pins.check_reaches(self.codebook.indices)

    @property
    def profile(self) -> Radio:
        return RADIOS[self.radio]

    @property
    def caveats(self) -> list[str]:
        """Why this cannot work on the hardware as it comes."""
        if self.radio == "b200":
            return ["a B200 has no GPIO header, so no pin will move; a B210 has one from revision 6"]
        if self.bank == "FP0B":
            return [f"the {self.radio}'s bank FP0B drives no pin by default; use FP0"]
        return []


@dataclass(frozen=True)
class Timing:
    """How far ahead writes are timed.

    Attributes:
        lead_s: from sending a write to its time.
        round_trip_s: at most this passes on an idle host from the radio to the source, and back.
        packet_samples: in each of the source's packets (UHD's `spp`).
    """

    sample_rate: float = 1e6
    lead_s: float = LEAD_S
    round_trip_s: float = ROUND_TRIP_S
    packet_samples: int = PACKET_SAMPLES

    def __post_init__(self) -> None:
        checks.sample_rate(self.sample_rate)
        checks.positive("lead_s", self.lead_s, 1)
        checks.number("round_trip_s", self.round_trip_s, 0, 1)
        object.__setattr__(self, "packet_samples", checks.whole("packet_samples", self.packet_samples, 1, 2**15))
        needed = (ARRIVALS_TO_HAND_OVER + 1) * self.packet_samples + self.samples(self.round_trip_s)
        if self.samples(self.lead_s) < needed:
            raise InputError(
                f"a lead of {self.lead_s:g} s is too short for packets of {self.packet_samples} samples and a round "
                f"trip of {self.round_trip_s:g} s: it needs {needed / self.sample_rate:.6g} s, or shorter packets"
            )

    @property
    def caveats(self) -> list[str]:
        """What this risks on the hardware."""
        if self.lead_s <= _RESTART_LEAD_S:
            return []
        return [
            f"on UHD 4.4 and older, a lead of {self.lead_s * 1e3:.4g} ms, above {_RESTART_LEAD_S * 1e3:g} ms, can keep "
            "a multi-channel stream from restarting after an overflow"
        ]

    @property
    def horizon_s(self) -> float:
        """How far ahead a dwell is planned. A lead that lets a stream restart is not undone by it."""
        return min(_HORIZON_LEADS * self.lead_s, _RESTART_LEAD_S if self.lead_s <= _RESTART_LEAD_S else math.inf)

    def samples(self, seconds: float) -> int:
        return math.ceil(seconds * self.sample_rate - 1e-6)

    def shortest_dwell(self, wiring: Wiring) -> int:
        """The shortest dwell at which every probe can be on another beam without filling the radio's queue."""
        writes, depth = wiring.pins.most_writes(wiring.codebook.indices), wiring.profile.depth
        occupied = self.samples(self.lead_s) + self.packet_samples  # a write's place is seen to be free a packet late
        queued = math.ceil(occupied / (depth // writes)) if writes <= depth else occupied * math.ceil(writes / depth)
        return max(queued, writes * self.samples(wiring.pins.pulse_s))

    def check_holds(self, wiring: Wiring, dwell: int) -> None:
        shortest = self.shortest_dwell(wiring)
        if checks.whole("dwell", dwell, 1, checks.MAX_DWELL) < shortest:
            raise InputError(
                f"the {wiring.radio} cannot hold {self.sample_rate / dwell:.4g} beam changes a second with these pins "
                f"and a lead of {self.lead_s:g} s; it can hold {self.sample_rate / shortest:.4g}, "
                f"which is a dwell of {shortest} samples or more"
            )
