"""Tasks on joblib's workers, in order, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm.auto import tqdm


def progress_bar(total: int, label: str, unit: str, show: bool | None) -> tqdm:
    """Return a bar. With ``show=None`` it appears on a terminal only, and after a second."""
    hidden = None if show is None else not show
    return tqdm(total=total, desc=label, unit=unit, disable=hidden, delay=show is None, leave=False)


def run(function: Callable[..., Any], tasks: Sequence[tuple], n_jobs: int | None) -> Iterator[Any]:
    """Yield ``function(*task)`` for each task, on whichever backend is active."""
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator")(delayed(function)(*t) for t in tasks)
        return
    # Dask returns nothing until all is done, so it gets a few tasks per worker at a time.
    size = 4 * max(effective_n_jobs(n_jobs), 1)
    with Parallel(n_jobs) as parallel:
        for start in range(0, len(tasks), size):
            yield from parallel(delayed(function)(*t) for t in tasks[start : start + size])


def root_seed(rng: Any) -> int:
    """Return a number from which each task derives its own stream, whoever runs it."""
    return int(np.random.default_rng(rng).integers(2**63))
