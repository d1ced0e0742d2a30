"""Taking turns: only a few jobs work at once, and the rest wait in order."""

import threading

from ddrj_core.runs.executor import core_count


class Queue:
    """The first `slots` in line work. Each job uses several cores, so there are few."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._line: list[object] = []
        self._changed = threading.Condition()

    def join(self, job: object) -> None:
        """Go to the back of the line."""
        with self._changed:
            self._line.append(job)

    def leave(self, job: object) -> None:
        """Give up a turn, or a place in line."""
        with self._changed:
            self._line = [other for other in self._line if other is not job]
            self._changed.notify_all()

    def place(self, job: object) -> int:
        """1 for the next to start, and 0 for a job that is not waiting."""
        line = self._line
        return max(0, line.index(job) + 1 - self.slots) if job in line else 0

    @property
    def crowded(self) -> bool:
        """Whether any job is waiting."""
        return len(self._line) > self.slots

    def wait_for_turn(self, job: object, give_up: threading.Event) -> None:
        """Wait until it is this job's turn, or until `give_up` is set."""
        with self._changed:
            while self.place(job) and not give_up.is_set():
                self._changed.wait(0.2)


QUEUE = Queue(max(2, core_count() // 4))
