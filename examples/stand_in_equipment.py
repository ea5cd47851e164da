"""Stand-ins for an array, a level meter and an attitude sensor, over loopback and in real time.

Run it from the checkout, and then, in another shell:

    gr_spsa track --array 16x16 --level udp:5000 --meter 100,0.02 --driver examples.stand_in_equipment:set_array

A level vehicle at 34.42° N, 10° E turns steadily under geo:10E, which is due south at an elevation of 50°. Each second
this prints the true loss. It uses nothing of gr-spsa, so it also shows what real equipment must do.
"""

import argparse
import functools
import math
import os
import select
import socket
import time

import numpy as np

ARRAY = "127.0.0.1", int(os.environ.get("STAND_IN_PORT", 5001))
AZIMUTH, ELEVATION = math.radians(180), math.radians(50)
FIX = "GPGGA,120000,3425.2,N,01000.0,E,1,09,0.9,12.0,M,40.0,M,,"
NOISE_DBM, LAG_S, SCATTER_DB = -90.0, 0.02, 0.05
SAMPLE_RATE = 1e5


@functools.cache
def link():
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    connection.connect(ARRAY)
    connection.settimeout(4)
    return connection


def set_array(phase_deg, on):
    """The driver. It returns once the array has changed, and raises if the array does not answer."""
    link().send((on * np.exp(1j * np.radians(phase_deg))).astype(np.complex64).tobytes())
    link().recv(16)


def switch_transmitter(on):
    print("The transmitter is", "on." if on else "off.", flush=True)


def sentence(body):
    return f"${body}*{functools.reduce(int.__xor__, body.encode()):02X}\r\n".encode()


class Equipment:
    """`on_level`, `on_sentence` and `on_samples` are given bytes to send. One that is None is silent."""

    def __init__(self, shape=(16, 16), turn_deg_s=5.0, snr_db=-10.0, rate_hz=100.0, address=ARRAY, seed=0):
        self.on_level = self.on_sentence = self.on_samples = None
        self.shape, self.turn_deg_s, self.snr, self.rate_hz = shape, turn_deg_s, 10 ** (snr_db / 10), rate_hz
        self.array = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.array.bind(address)
        self.factors, self.random = np.ones(math.prod(shape)), np.random.default_rng(seed)
        self.began, self.time_s, self.reports = time.monotonic(), 0.0, 0
        self.smoothed, self.gain_s = 1.0, 0.0  # the meter's level over the noise; the integral of the gain

    @property
    def heading_deg(self):
        return self.turn_deg_s * self.time_s % 360

    @property
    def direction(self):
        """The satellite's direction cosines, forward and to the left."""
        bearing = AZIMUTH - math.radians(self.heading_deg)
        return math.cos(ELEVATION) * math.cos(bearing), -math.cos(ELEVATION) * math.sin(bearing)

    @property
    def wave(self):
        """At each element, row by row. They are half a wavelength apart."""
        (rows, columns), (u, v) = np.indices(self.shape), self.direction
        return np.exp(1j * np.pi * (rows * u + columns * v)).ravel()

    def step(self):
        """Wait for the driver's next call, or else for the next report."""
        due_s = (self.reports + 1) / self.rate_hz
        called = select.select([self.array], [], [], max(0.0, self.began + due_s - time.monotonic()))[0]
        self.advance(time.monotonic() - self.began)
        if called:
            data, driver = self.array.recvfrom(2**16)
            if len(data) == 8 * len(self.factors):
                self.factors = np.frombuffer(data, np.complex64)
                self.array.sendto(b"done", driver)
        if self.time_s >= due_s:
            self.reports = int(self.time_s * self.rate_hz)
            self.report()

    def advance(self, time_s):
        elements, passed_s = len(self.factors), time_s - self.time_s
        signal = self.snr * abs(self.factors @ self.wave) ** 2 / elements
        noise = 0.01 + np.count_nonzero(self.factors) / elements
        self.smoothed += (signal + noise - self.smoothed) * -math.expm1(-passed_s / LAG_S)
        self.gain_s += passed_s * signal / (self.snr * elements)
        if send := self.on_samples:
            count = int(time_s * SAMPLE_RATE) - int(self.time_s * SAMPLE_RATE)
            symbols = 1j ** self.random.integers(4, size=count)
            hiss = self.random.standard_normal(2 * count).view(complex)
            send((math.sqrt(signal) * symbols + math.sqrt(noise / 2) * hiss).astype(np.complex64).tobytes())
        self.time_s = time_s

    def report(self):
        if send := self.on_level:
            send(b"%.2f\n" % (NOISE_DBM + 10 * math.log10(self.smoothed) + SCATTER_DB * self.random.standard_normal()))
        if send := self.on_sentence:
            fix = sentence(FIX) if self.reports % 20 == 0 else b""
            send(sentence(f"PRDID,0.00,0.00,{self.heading_deg:.2f}") + fix)


def udp_to(port):
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    return lambda data: sender.sendto(data, ("127.0.0.1", port))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, default=16, help="elements along each side (default 16)")
    parser.add_argument("--turn", type=float, default=5.0, help="degrees a second (default 5)")
    parser.add_argument("--level", type=int, default=5000, help="the UDP port for levels (default 5000)")
    parser.add_argument("--attitude", type=int, default=10110, help="the UDP port for NMEA (default 10110)")
    parser.add_argument("--zmq", type=int, help="publish 100,000 samples a second on this TCP port")
    parser.add_argument("--silence", type=float, default=math.inf, help="the meter is silent for 2 s from this time")
    args = parser.parse_args()
    equipment, meter = Equipment((args.side, args.side), args.turn), udp_to(args.level)
    equipment.on_sentence = udp_to(args.attitude)
    if args.zmq:
        import zmq

        publisher = zmq.Context.instance().socket(zmq.PUB)
        publisher.bind(f"tcp://127.0.0.1:{args.zmq}")
        equipment.on_samples = publisher.send
    while True:
        time_s, gain_s = equipment.time_s, equipment.gain_s
        while equipment.time_s < int(time_s) + 1:
            equipment.on_level = None if 0 <= equipment.time_s - args.silence < 2 else meter
            equipment.step()
        gain = (equipment.gain_s - gain_s) / (equipment.time_s - time_s)
        print(f"{equipment.time_s:5.0f} s  loss {-10 * math.log10(max(gain, 1e-10)):5.2f} dB", flush=True)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
