"""Long work that the page shows as it goes. It runs in other processes, so the page stays responsive."""

import contextlib
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

from kinweight.batch.running.workers import Failure, count_jobs, on_this_machine
from kinweight.model.shared.errors import InputError

_SECONDS_BETWEEN_DRAWINGS = 6.0
Task = TypeVar("Task", bound=Hashable)
Result = TypeVar("Result")


def as_they_finish(
    function: Callable[[Task], Result], tasks: Sequence[Task], cancel: threading.Event
) -> Iterator[dict[Task, Result]]:
    """The results so far, every few seconds and at the end. `cancel` ends the processes."""
    done: dict[Task, Result] = {}
    shown_at = time.monotonic()
    with contextlib.closing(on_this_machine(function, tasks, max(count_jobs(None), 2))) as finishing:
        for task, result in finishing:
            if cancel.is_set():
                return
            if isinstance(result, Failure):
                raise InputError(f"a run failed: {result.reason}")
            done[task] = result
            if len(done) == len(tasks) or time.monotonic() - shown_at > _SECONDS_BETWEEN_DRAWINGS:
                yield done
                shown_at = time.monotonic()
