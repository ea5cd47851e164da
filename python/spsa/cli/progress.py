"""A progress bar with the time left, on a terminal only."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(total: int, unit: str, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Give a function to call with the count so far."""
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread of its own
    with tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=total > 10**5, leave=False, disable=None) as bar:
        yield lambda count: bar.update(count - bar.n)
