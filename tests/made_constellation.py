"""An invented Walker shell of circular orbits."""

from datetime import datetime, timezone

from gnuradio import spsa
from gnuradio.spsa.sky.orbits import MeanElements

EPOCH = datetime(2025, 1, 1, tzinfo=timezone.utc)


def shell(planes=36, in_plane=20, revolutions_per_day=15.05, inclination_deg=53.0, site=(50.0, 4.0), **settings):
    elements = tuple(
        MeanElements(
            EPOCH,
            revolutions_per_day,
            1e-4,
            inclination_deg,
            360 * plane / planes,
            0.0,
            360 * (place + plane / planes) / in_plane,
        )
        for plane in range(planes)
        for place in range(in_plane)
    )
    names = tuple(f"SHELL-{index}" for index in range(len(elements)))
    return spsa.Constellation(names, elements, spsa.Site(*site), settings.pop("start", EPOCH), **settings)
