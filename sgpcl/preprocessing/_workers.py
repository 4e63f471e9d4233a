"""Run tasks through joblib on any backend, with a progress bar and the workers' warnings."""

import functools
import os
import platform
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from tqdm.auto import tqdm

from sgpcl.exceptions import DataWarning, warn

__all__ = ["run"]

_task = threading.local()


def run(tasks: Sequence[Callable[[], Any]], n_jobs: int | None, progress: bool, label: str) -> list:
    """Return the results in order. Warnings given in other processes are repeated in this one."""
    calls = [delayed(_call)(task, _process()) for task in tasks]
    results = []
    with tqdm(total=len(calls), desc=label, unit="file", disable=not (progress and calls)) as bar:
        for result, messages in _results(calls, n_jobs):
            for message in messages:
                warn(message, DataWarning)
            results.append(result)
            bar.update()
    return results


def _results(calls: list[Any], n_jobs: int | None) -> Iterator[Any]:
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # the backend cannot stream, so the bar moves by batches
        with Parallel(n_jobs=n_jobs) as parallel:
            size = 4 * effective_n_jobs(parallel.n_jobs)
            for start in range(0, len(calls), size):
                yield from parallel(calls[start : start + size])
    else:
        yield from parallel(calls)


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _call(task: Callable[[], Any], caller: tuple[str, int]) -> tuple[Any, list[str]]:
    if _process() == caller:
        return task(), []
    _divert_warnings()
    messages: list[str] = []
    _task.messages = messages
    try:
        return task(), messages
    finally:
        del _task.messages


@functools.cache
def _divert_warnings() -> None:
    """Collect a worker's warnings by thread; ``catch_warnings`` is not safe among threads."""
    show = warnings.showwarning

    def collect(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, DataWarning) and hasattr(_task, "messages"):
            _task.messages.append(str(message))
        else:
            show(message, category, *args, **kwargs)

    warnings.showwarning = collect
    warnings.simplefilter("always", DataWarning)
