"""Take steps in the background, never more than one drawing ahead of the browser."""

import math
import threading
import time
from collections.abc import Callable
from typing import Literal

from kinweight.viz.page.catalogue import MODELS
from kinweight.viz.page.session import Session

Pace = Literal["paused", "play", "to the end"]
_SECONDS_PER_STEP, _SECONDS_BETWEEN_DRAWINGS, _MOST_DRAWINGS = 0.4, 2.0, 100


class Player:
    def __init__(self, session: Session, pace: Pace = "paused") -> None:
        self.session = session
        self.pace = pace
        self.starts = 0
        """Counts the calls of `start`, each of which needs a new `run`."""
        self._seen = session.state.version

    def begin(self, choose: Callable[[], None]) -> None:
        """Put another scenario in the session and run it, since step 0 has next to nothing to show."""
        self.pause()
        choose()
        state = self.session.state
        if not (state.message or state.finished or MODELS[state.scenario.model].slow_ending):
            self.start("to the end")

    def start(self, pace: Pace) -> None:
        """A run that has ended starts again."""
        if self.session.state.finished:
            self.session.reset()
        self.pace, self.starts = pace, self.starts + 1
        self.session.on_change()

    def pause(self) -> None:
        self.pace = "paused"
        self.session.on_change()

    def saw(self, version: int) -> None:
        """The browser has shown this version. Its messages come in order, so an earlier Pause has arrived."""
        self._seen = version

    def run(self, cancel: threading.Event) -> None:
        session, starts = self.session, self.starts

        def is_on() -> bool:
            return self.pace != "paused" and starts == self.starts and not cancel.is_set()

        while is_on():
            started = time.monotonic()
            if self.pace == "play":
                session.step(math.ceil(session.state.last_step / _MOST_DRAWINGS), is_on)
            else:
                deadline = started + _SECONDS_BETWEEN_DRAWINGS
                session.step(session.state.last_step, lambda: is_on() and time.monotonic() < deadline)  # noqa: B023
            if is_on() and (session.state.finished or session.state.message):
                self.pause()
            version = session.state.version
            while is_on() and (self._seen < version or time.monotonic() < started + _SECONDS_PER_STEP):
                cancel.wait(0.02)
