"""Which panels a run gets, and where."""

from matplotlib.figure import Figure

from ...trackers.base import Tracker
from ...world.scenario import Scenario
from ..charts import literal, new_figure
from ..trace import Trace
from . import pictures, strips
from .course import Course


def run_figure(trace: Trace, tracker: Tracker | None, title: str, scenario: Scenario | None = None) -> Figure:
    """The run, and the beam that the tracker ended with. A log gives no tracker; only a simulation has a scenario."""
    has_lock_test = tracker.has_lock_test if tracker else all(row.reason != "no-lock-test" for row in trace.rows)
    course = Course(trace.rows, has_lock_test, scenario)
    has_looks = course.has("azimuth_deg")
    figure = new_figure(12, 9.5 if has_looks else 7)
    figure.suptitle(literal(title))
    halves = figure.add_gridspec(1, 2, width_ratios=(1.7, 1)) if tracker else figure.add_gridspec()

    panels = [(strips.direction, 3.0)]
    if has_looks:
        panels += [(strips.azimuth, 1.6), (strips.elevation, 1.6)]
    if course.has("true_error_deg") or course.has("error_deg"):
        panels.append((strips.error, 2.0))
    panels.append((strips.loss if course.has("nrsp") else strips.readings, 2.0))
    heights = [*(height for _, height in panels), max(1.5, 0.4 * len(strips.bars(course)))]
    *plots, states = halves[0].subgridspec(len(heights), 1, height_ratios=heights).subplots(sharex=True)
    for axes, (draw, _) in zip(plots, panels, strict=True):
        draw(axes, course)
    strips.states(states, course)
    for axes in (*plots, states):
        strips.finish(axes, course)
    if not tracker:
        return figure

    heights = [3, 3, 1.6] if has_looks else [3, 1.6]
    beam, *compass, elements = halves[1].subgridspec(len(heights), 1, height_ratios=heights).subplots()
    pictures.beam(beam, course, tracker.array, tracker.weights)
    for axes in compass:
        pictures.compass(axes, course)
    pictures.elements(elements, tracker.array, tracker.weights)
    return figure
