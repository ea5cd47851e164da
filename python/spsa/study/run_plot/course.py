"""A run's rows as columns, with the truth that only its scenario holds."""

import numpy as np
from numpy.typing import NDArray

from ...formats.display import pass_starts, verdict
from ...sky.frames import direction_cosines, look_angles
from ...world.field import Field
from ...world.scenario import Scenario
from ...world.score import ON_NOTHING, Row
from ...world.sky_view import OUTAGE_NRSP


def _beam_on(row: Row) -> str:
    """What the beam is truly on. A row says so only under a lock, which a tracker with no lock test may never claim."""
    return row.locked_on or (ON_NOTHING if row.nrsp < OUTAGE_NRSP else "")


class Course:
    """Indexed by Row's fields. What is unknown is NaN: with no scenario, all of the truth.

    Attributes:
        true_looks: N×2 azimuth and elevation of the wanted satellite.
        neighbours: for each, its N×2 path on the array's sky.
        others: K×2, where all satellites but the wanted one are at the end.
        passes: the rows at which a satellite begins to serve.
        verdicts: what each row's state is called.
    """

    def __init__(self, rows: list[Row], has_lock_test: bool, scenario: Scenario | None) -> None:
        self._columns = {name: np.array([row[index] for row in rows]) for index, name in enumerate(Row._fields)}
        self.has_lock_test = has_lock_test
        self.verdicts = np.array([verdict(row.state, has_lock_test, _beam_on(row)) for row in rows], str)
        self.passes = pass_starts(self["satellite"])
        self.true_looks, self.others = np.full((len(rows), 2), np.nan), np.empty((0, 2))
        self.neighbours: list[NDArray] = []
        if scenario and rows:
            self._add_truth(scenario)

    def __getitem__(self, name: str) -> NDArray:
        return self._columns[name]

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self[name]).any())

    def _add_truth(self, scenario: Scenario) -> None:
        times = self["time_s"]
        attitude, looks = scenario.attitude(times), scenario.satellite.look(times)

        def on_the_sky(look: NDArray) -> NDArray:
            cosines = direction_cosines(attitude, look, scenario.mount_deg)
            return np.where((cosines[:, 2:] > 0) & (look[:, 2:] <= 0), cosines[:, :2], np.nan)

        self._columns["true_u"], self._columns["true_v"] = on_the_sky(looks).T
        self.true_looks = np.where(looks[:, 2:] <= 0, list(map(look_angles, looks)), np.nan)
        self.neighbours = [on_the_sky(each.satellite.look(times)) for each in scenario.link.all_neighbours]
        others = Field(scenario).sky(times[-1] * scenario.sample_rate).others
        self.others = others[others[:, 2] > 0, :2]
