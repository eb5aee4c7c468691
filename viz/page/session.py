"""What one browser tab holds: a run, the controls' values, and a pinned run. It knows nothing of Solara."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.figures.runs.under_way import Scene
from kinweight.viz.page.catalogue import POPULATIONS
from kinweight.viz.page.limits import beyond_the_page, check_limit, naming_page_limits, within_page_limits
from kinweight.viz.page.numbers import Pin
from kinweight.viz.page.uploads import Loaded

SEED = "seed"
_MOST_DIFFERENCES = 5


@dataclass(frozen=True)
class State:
    """A session after its latest action. The page is built from this, so it never waits for a step or a drawing."""

    version: int
    run: int
    """Counts the runs that were started."""
    scenario: Scenario
    start: str
    """The name of the population or file that it came from, if any."""
    loaded: Loaded | None
    statuses: dict[str, tuple[str, str]]
    clock: str
    last_step: int
    finished: bool
    message: str
    notices: list[str]
    notes: list[str]
    pin_differs_in: list[str] | None
    is_uncertain: bool


class Session:
    """`draft` is what the controls show. `_applied` is how much of it the run has taken up.

    `_whole` is the draft at its full size and with its uncertain parameters, which the page itself does not run.
    """

    def __init__(self, scenario: Scenario, name: str = "", notes: Sequence[str] = ()) -> None:
        self.lock = threading.RLock()
        self.on_change: Callable[[], None] = lambda: None
        self.message = ""
        self.refused: dict[str, str] = {}
        self.pinned: Pin | None = None
        self._version = self._runs = 0
        self._name, self._notes = name, list(notes)
        self._loaded = Loaded(name, scenario, list(notes)) if name and name not in POPULATIONS else None
        self._notes = list(dict.fromkeys(self._notes + self._take(scenario, restart=True)))
        self._publish()

    def values(self) -> dict[str, Any]:
        """The value of every control."""
        return self._values

    def scene(self) -> Scene:
        return Scene(self.model, self.founders, self.pinned.results if self.pinned else None)

    def statuses(self) -> dict[str, tuple[str, str]]:
        """For each control that is not simply in effect: a kind (refused, reset, next, since) and words."""
        found = {name: ("since", f"In effect since {year}") for name, year in self._changed_in.items()}
        for name in self._pending():
            found[name] = (
                ("next", "Takes effect at the next step")
                if self._can_change_now(name)
                else (
                    "reset",
                    "Takes effect " + ("in the next run" if self.model.finished else "after Reset"),
                )
            )
        return found | {name: ("refused", f"Not used: {reason}") for name, reason in self.refused.items()}

    def set(self, name: str, value: Any) -> None:
        """Change one control. Before the first step, that starts the run afresh at once."""
        with self._action(control=name):
            check_limit(self.draft.model, name, value)
            changed = (
                replace(self._whole, seed=value)
                if name == SEED
                else self._whole.with_parameters(**{name: value})
            )
            self._take(changed, restart=self.model.current_step == 0)
            if name in ("steps", "max_population") and name in self._pending() and self._can_change_now(name):
                self._apply([name])

    def choose(self, scenario: Scenario, name: str = "") -> None:
        """Start afresh from a population, a preset or another model."""
        with self._action():
            self._choose(scenario, name)

    def load(self, read: Callable[[], Loaded]) -> None:
        """Start afresh from the user's own scenario, and keep it to come back to."""
        try:
            # Outside the lock, since a fit takes long.
            loaded = read()
        except InputError as error:
            with self._action():
                raise error
            return
        with self._action(), within(loaded.name):
            self._choose(loaded.scenario, loaded.name)
            self._loaded, self._notes = loaded, loaded.notes + self._notes

    def reset(self) -> None:
        with self._action():
            self._take(self._whole, restart=True)
            self.refused = {}

    def step(self, count: int = 1, keep_going: Callable[[], bool] = lambda: True) -> None:
        with self._action():
            for _ in range(count):
                if self.model.finished or not keep_going():
                    break
                self._apply([name for name in self._pending() if self._can_change_now(name)])
                self.model.step()

    def toggle_pin(self) -> None:
        with self._action():
            self.pinned = None if self.pinned else Pin.of(self.model)

    def differences_from_pin(self) -> list[str]:
        if self.pinned is None:
            return []
        then, now = values_of(self.pinned.scenario), values_of(Scenario.of(self.model))
        found = [
            name if isinstance(value, list | dict) else f"{name} = {value}"
            for name, value in then.items()
            if value != now[name]
        ]
        more = len(found) - _MOST_DIFFERENCES
        return found[:_MOST_DIFFERENCES] + [f"and {more} more"] * (more > 0)

    def results_csv(self) -> str:
        with self.lock:
            return self.model.results().to_csv(index=False)

    def whole_run(self) -> Scenario:
        """The run on screen, with its changes and up to its present step, but at full size and with its doubts."""
        with self.lock:
            on_screen = Scenario.of(self.model).with_parameters(**self.model.ending_now())
            return beyond_the_page(on_screen, self._started_from, stopped=self.model.stop_reason is not None)

    def scenario_toml(self) -> str:
        with self.lock:
            full, size = self.whole_run(), Scenario.of(self.model).parameters.get("population")
        head = f"# The page ran fewer people. To repeat its numbers exactly, add --set population={size}\n"
        return head * (full.parameters.get("population") != size) + full.to_toml()

    @contextmanager
    def _action(self, control: str | None = None) -> Iterator[None]:
        with self.lock:
            self.message = ""
            try:
                with naming_page_limits():
                    yield
                self.refused.pop(control or "", None)
            except InputError as error:
                self.message = str(error)
                if control:
                    self.refused[control] = str(error)
            self._publish()
        # Outside the lock: a click takes Solara's lock and then this one, so the reverse could deadlock.
        self.on_change()

    def _publish(self) -> None:
        model = self.model
        clock = f"Step {model.current_step} of {model.last_step}"
        if isinstance(model, LifeCourseModel):
            clock += f" · {model.year} · {model.people:,} simulated people"
        self._version += 1
        self.state = State(
            version=self._version,
            run=self._runs,
            scenario=self.draft,
            start=self._name,
            loaded=self._loaded,
            statuses=self.statuses(),
            clock=clock,
            last_step=model.last_step,
            finished=model.finished,
            message=self.message,
            notices=model.notices,
            notes=self._notes,
            pin_differs_in=self.differences_from_pin() if self.pinned else None,
            is_uncertain=bool(self._started_from.uncertain and self._started_from.draws > 1),
        )

    def _choose(self, scenario: Scenario, name: str) -> None:
        self._notes = self._take(scenario, restart=True)
        self._name, self.refused = name, {}
        if self.pinned and self.pinned.scenario.model != scenario.model:
            self.pinned = None

    def _take(self, scenario: Scenario, restart: bool) -> list[str]:
        """Nothing changes if it is refused. Returns notes on how the page runs it."""
        on_page, notes = within_page_limits(scenario)
        if restart:
            self._start(on_page)
            self._started_from = scenario
        self._whole, self.draft, self._values = scenario, on_page, values_of(on_page)
        return notes

    def _start(self, scenario: Scenario) -> None:
        options = {"record_history": True} if scenario.model_class is LifeCourseModel else {}
        self.model: Simulation[Any] = scenario.build(**options)
        self._runs += 1
        self.founders = self.model.living() if isinstance(self.model, LifeCourseModel) else pd.DataFrame()
        self._applied = values_of(scenario)
        self._changed_in: dict[str, int] = {}

    def _pending(self) -> list[str]:
        return [name for name, value in self.values().items() if value != self._applied[name]]

    def _can_change_now(self, name: str) -> bool:
        if name == SEED or not isinstance(self.model, LifeCourseModel):
            return False
        if name == "steps":
            return bool(self.values()[name] >= self.model.current_step)
        fixed = self.model.parameter_class.declarations()[name].fixed_at_start
        return name == "max_population" or not (fixed or self.model.finished)

    def _apply(self, names: list[str]) -> None:
        if names and isinstance(self.model, LifeCourseModel):
            changes = {name: value for name, value in self.values().items() if name in names}
            self.model.change_parameters(**changes)
            self._applied |= changes
            next_year = self.model.parameters.year_of(self.model.current_step + 1)
            self._changed_in |= {name: next_year for name in names if name not in ("steps", "max_population")}


def values_of(scenario: Scenario) -> dict[str, Any]:
    return {SEED: scenario.seed, **scenario.checked_parameters().plain()}
