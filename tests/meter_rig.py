"""A link and a level meter that share no code with the package's simulation, stepped through time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from gnuradio import spsa
from scipy.spatial.transform import Rotation

STEP_S = 0.001
ROOF = np.diag([1.0, -1.0, -1.0])


def towards(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), -np.sin(elevation)])


@dataclass
class Rig:
    """`told_s` is the lag that the loop is told. `sensor` is (rate, noise, bias, drift), in Hz and degrees."""

    rate_hz: float = 100.0
    lag_s: float = 0.02
    told_s: float | str | None = "true"
    motion: object = None
    start_s: float = 0.0
    side: int = 32
    snr_db: float = 10.0
    bandwidth_hz: float = 1e6
    step_db: float = 0.1
    offset_db: float = -71.33
    noise_db: float = 0.0
    in_db: bool = False
    threshold_db: float | None = None  # makes it a modem's SNR
    says_nan: bool = True
    delay_s: float = 0.0
    late: float = 0.0  # the most further delay of a report, in intervals
    uneven: float = 0.0  # the most share by which an interval differs
    missing: float = 0.0
    origin_s: float = 0.0
    sensor: tuple | None = None
    spoil: object = None  # (time, roll, pitch and yaw) -> what the sensor says, or None
    cone_deg: float | None = None
    mute_deg: float | None = None
    blocked: tuple = (math.inf, math.inf)
    dead: tuple = (math.inf, math.inf)
    look: tuple = (180.0, 50.0)
    seed: int = 0

    def run(self, seconds, until_locked=False):
        random = np.random.default_rng([self.seed, 77])
        self.times = times = np.arange(round(seconds / STEP_S)) * STEP_S
        attitudes = (self.motion or spsa.Turn(10.0)).attitude(self.start_s + times)
        self.truth = np.einsum("tij,i->tj", attitudes @ ROOF, towards(*self.look))
        angles = Rotation.from_matrix(attitudes).as_euler("ZYX", degrees=True)[:, ::-1]
        along = np.exp(1j * np.pi * self.truth[:, :2, None] * (np.arange(self.side) - (self.side - 1) / 2))
        factors = np.ones((self.side, self.side), complex)

        def set_array(phase_deg, on):
            factors[:] = on * np.exp(1j * np.radians(phase_deg))

        is_snr = self.threshold_db is not None
        meter = spsa.Meter(self.rate_hz, self.lag_s if self.told_s == "true" else self.told_s, ("power", "snr")[is_snr])
        tracker = spsa.make_tracker("adaptive", spsa.PlanarArray(self.side, self.side), self.rate_hz, 1, self.seed)
        if (self.sensor and self.cone_deg) or self.mute_deg:
            satellite = spsa.Look(*self.look) if self.cone_deg else None
            tracker = spsa.Terminal(tracker, satellite, expect_deg=self.cone_deg or 10, mute_deg=self.mute_deg)
        elif self.cone_deg:
            off = math.radians(self.cone_deg) * 0.4 * random.uniform(-1, 1, 2)
            tracker.expect(*(self.truth[0, :2] + off), self.cone_deg)
        self.tracker, self.loop = tracker, spsa.MeterLoop(tracker, meter, set_array)
        self.gains, self.errors_deg = np.zeros((2, len(times)))
        self.locked, self.transmit = np.zeros((2, len(times)), bool)
        noise = random.standard_normal(len(times)) / math.sqrt(self.bandwidth_hz * STEP_S)
        kept, level, due_s, sensed_s, sent = math.exp(-STEP_S / max(self.lag_s, 1e-9)), None, 0.0, 0.0, deque()
        for tick, time in enumerate(times.tolist()):
            if self.sensor and time >= sensed_s - 1e-9:
                rate_hz, noise_deg, bias_deg, drift_deg_s = self.sensor
                sensed_s += 1 / rate_hz
                said = (
                    angles[tick] + noise_deg * random.standard_normal(3) + np.multiply(bias_deg, 1) + drift_deg_s * time
                )
                if (said := self.spoil(time, said) if self.spoil else said) is not None:
                    rotation = Rotation.from_euler("ZYX", said[::-1], degrees=True).as_matrix()
                    self.loop.tell_attitude(rotation @ ROOF, self.origin_s + time)
            if level is not None and time >= due_s - 1e-9:
                due_s += (1 + self.uneven * random.uniform(-1, 1)) / self.rate_hz
                if random.random() >= self.missing and not self.dead[0] <= time < self.dead[1]:
                    late_s = self.delay_s + self.late * random.random() / self.rate_hz
                    sent.append((time + late_s, self._report(level, random)))
            while sent and sent[0][0] <= time + 1e-9:
                if not math.isnan(report := sent.popleft()[1]) or self.says_nan:
                    self.loop.tell_level(report, self.origin_s + time)
            self.gains[tick] = gain = abs(along[tick, 0] @ factors @ along[tick, 1]) ** 2 / self.side**4
            snr = 10 ** (self.snr_db / 10) * gain * (not self.blocked[0] <= time < self.blocked[1])
            power = max(snr + (not is_snr) + math.sqrt(1 + 2 * snr) * noise[tick], 1e-3)
            power = 10 * math.log10(power) if self.in_db else power
            level = power if level is None else kept * level + (1 - kept) * power
            self.locked[tick], self.transmit[tick] = tracker.state == "locked", getattr(tracker, "transmit", False)
            if until_locked and self.locked[tick]:
                break
        return self

    def _report(self, level, random):
        level_db = (level if self.in_db else 10 * math.log10(level)) + self.noise_db * random.standard_normal()
        if self.threshold_db is None:
            level_db += self.offset_db
        elif level_db < self.threshold_db:
            return math.nan
        return round(level_db / self.step_db) * self.step_db

    @property
    def lock_s(self):
        return float(self.times[self.locked.argmax()]) if self.locked.any() else math.inf

    @property
    def transmit_s(self):
        return float(self.times[self.transmit.argmax()]) if self.transmit.any() else math.inf

    def loss_db(self, since_s=None):
        gains = self.gains[self.times >= (self.lock_s if since_s is None else since_s)]
        return -10 * math.log10(gains.mean()) if len(gains) else math.inf
