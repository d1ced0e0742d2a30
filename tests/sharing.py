"""What the workers of one test run do once between them: compiling kernels, and slow fixtures."""

import hashlib
import pickle

from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


def once(folder, name, compute):
    """What `compute` gives, from whichever worker asked for this name first."""
    path = folder / f"{name}.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            path.write_bytes(pickle.dumps(compute()))
        return pickle.loads(path.read_bytes())


def compile_in_turn(folder, patch):
    """Have a worker wait for an entry that another is compiling, then load it from the cache."""
    compile_alone = Dispatcher.compile

    def compile_or_wait(dispatcher, signature):
        if isinstance(dispatcher._cache, NullCache):
            return compile_alone(dispatcher, signature)
        name = hashlib.sha256(f"{dispatcher.__qualname__}{signature}".encode()).hexdigest()
        with global_compiler_lock, FileLock(folder / f"{name[:16]}.lock"):
            return compile_alone(dispatcher, signature)

    patch.setattr(Dispatcher, "compile", compile_or_wait)
