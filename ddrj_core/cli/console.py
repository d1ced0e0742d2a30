"""Messages and progress, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ddrj_core.progress import listening
from ddrj_core.study.study import Note, Study


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(text: str) -> None:
    """Print a message."""
    print(printable(text), file=sys.stderr)


def show_notes(notes: Iterable[Note]) -> None:
    """Print what reading found."""
    for note in notes:
        say(str(note))


def show_study(study: Study) -> None:
    """Print what was read."""
    say(f"Read {study}.")
    show_notes(study.notes)


@contextmanager
def plain_bar(label: str) -> Iterator[Callable[..., None]]:
    """A bar to call with the share done, and a phase if not `label`. A log file gets one line."""
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn())
    with Progress(*columns, TimeRemainingColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task("Starting (the first run on a machine compiles)", total=None)

        def show(share: float, phase: str = label) -> None:
            if phase != bar.tasks[0].description:
                bar.reset(task, total=1, completed=0, description=phase)  # and the time left
            bar.update(task, completed=share)

        yield show


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """The same, in which this thread's long phases show by themselves."""
    with plain_bar(label) as show, listening(lambda phase, share: show(share, phase)):
        yield show
