"""Where independent pieces of work are carried out."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T]:
    """`function(*task)` for each task, on parallel threads, in the order of the tasks."""
    if len(tasks) == 1:
        return [function(*tasks[0])]
    with ThreadPoolExecutor(2 * core_count(), thread_name_prefix="ddrj") as pool:
        return list(pool.map(lambda task: function(*task), tasks))
