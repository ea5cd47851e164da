"""What the commands that run many trials share."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from .progress import progress


@contextmanager
def study_progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Progress for work that tells its total, and how much was done before, only as it starts."""
    show = None

    def report(done: int, total: int) -> None:
        nonlocal show
        show = show or stack.enter_context(progress(total, unit, done))
        show(done)

    with ExitStack() as stack:
        yield report
