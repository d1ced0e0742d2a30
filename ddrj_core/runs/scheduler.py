"""Choosing between this machine's threads and a cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec

from ddrj_core.errors import SettingsError
from ddrj_core.runs.executor import THREADS, Executor


@contextmanager
def executor_for(scheduler: str | None) -> Iterator[Executor]:
    """Threads, or the Dask cluster at this address."""
    if scheduler is None:
        yield THREADS
        return
    if find_spec("distributed") is None:
        raise SettingsError(
            'A cluster needs Dask. In the DDRJ folder, run: pip install ".[cluster]"'
        )
    from ddrj_core.runs.cluster import Cluster  # Dask is optional

    with closing(Cluster(scheduler)) as cluster:
        yield cluster
