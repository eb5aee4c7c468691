"""What one browser tab holds: a run, the controls' values, and a pinned run. It knows nothing of Solara."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kinweight.batch.running.scenarios import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.declarations import as_whole
from kinweight.model.shared.errors import InputError, assume, shown
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.registry import DISPLAYS
from kinweight.viz.views import Scene

SEED = "seed"


@dataclass(frozen=True)
class Pin:
    """A run that is kept for comparison."""

    scenario: Scenario
    results: pd.DataFrame


def within_page_limits(scenario: Scenario) -> Scenario:
    """The scenario as the page runs it: once, and with growth bounded. A larger one is refused.

    A population is only a sample of people, so too large a one is made smaller.
    """
    values, limits = scenario.checked_parameters().plain(), DISPLAYS[scenario.model].page_limits
    if values.get("population", 0) > limits.get("population", math.inf):
        assume(f"The page simulates {limits['population']:,} people, not {values['population']:,}.")
        return within_page_limits(scenario.with_parameters(population=limits["population"]))
    for name, value in values.items():
        _check_limit(scenario.model, name, value)
    if values.get("max_population") == "auto":
        scenario = scenario.with_parameters(max_population=limits["max_population"])
    return replace(scenario, replicates=1, uncertain={})


def _check_limit(model: str, name: str, value: Any) -> None:
    limits = DISPLAYS[model].page_limits
    if name in limits and isinstance(value, int | float) and value > limits[name]:
        raise InputError(
            f"{name} cannot be {shown(as_whole(value))} on the page. Allowed: up to {limits[name]:,}. "
            "`kinweight run` takes more."
        )


class Session:
    """`draft` is what the controls show. `_applied` is how much of it the run has taken up."""

    def __init__(self, scenario: Scenario) -> None:
        self.lock = threading.RLock()
        self.on_change: Callable[[], None] = lambda: None
        self.version = 0
        self.message = ""
        self.refused: dict[str, str] = {}
        self.pinned: Pin | None = None
        self.draft = within_page_limits(scenario)
        self._start()

    def values(self) -> dict[str, Any]:
        """The value of every control."""
        return _values(self.draft)

    def scene(self) -> Scene:
        return Scene(self.model, self.founders, self.pinned.results if self.pinned else None)

    def statuses(self) -> dict[str, tuple[str, str]]:
        """For each control that is not simply in effect: a kind (refused, reset, next, since) and words."""
        found = {name: ("since", f"In effect since {year}") for name, year in self._changed_in.items()}
        for name in self._pending():
            live = self._can_change_now(name)
            found[name] = (
                ("next", "Takes effect at the next step") if live else ("reset", "Takes effect after Reset")
            )
        return found | {name: ("refused", f"Not used: {reason}") for name, reason in self.refused.items()}

    def set(self, name: str, value: Any) -> None:
        """Change one control. Before the first step, that starts the run afresh at once."""
        with self._action(control=name):
            _check_limit(self.draft.model, name, value)
            changed = (
                replace(self.draft, seed=value)
                if name == SEED
                else self.draft.with_parameters(**{name: value})
            )
            self._take(changed, restart=self.model.current_step == 0)
            if name in ("steps", "max_population") and name in self._pending() and self._can_change_now(name):
                self._apply([name])

    def choose(self, scenario: Scenario) -> None:
        """Start afresh from a preset or another model."""
        with self._action():
            self._take(scenario, restart=True)
            self.refused = {}
            if self.pinned and self.pinned.scenario.model != scenario.model:
                self.pinned = None

    def reset(self) -> None:
        self.choose(self.draft)

    def step(self, count: int = 1) -> None:
        with self._action():
            for _ in range(count):
                if not self.model.finished:
                    self._apply([name for name in self._pending() if self._can_change_now(name)])
                    self.model.step()

    def toggle_pin(self) -> None:
        with self._action():
            self.pinned = None if self.pinned else Pin(Scenario.of(self.model), self.model.results())

    def differences_from_pin(self) -> list[str]:
        if self.pinned is None:
            return []
        then, now = _values(self.pinned.scenario), _values(Scenario.of(self.model))
        return [
            name.replace("interventions", "changes during the run")
            if isinstance(value, list | dict)
            else f"{name} = {value}"
            for name, value in then.items()
            if value != now[name]
        ]

    def results_csv(self) -> str:
        with self.lock:
            return self.model.results().to_csv(index=False)

    def scenario_toml(self) -> str:
        """A scenario that repeats the run on screen: its changes on the way, and up to its present step."""
        with self.lock:
            scenario = Scenario.of(self.model, self.draft.name)
            return scenario.with_parameters(**self.model.ending_now()).to_toml()

    @contextmanager
    def _action(self, control: str | None = None) -> Iterator[None]:
        with self.lock:
            self.message = ""
            try:
                yield
                self.refused.pop(control or "", None)
            except InputError as error:
                self.message = str(error)
                if control:
                    self.refused[control] = str(error)
            self.version += 1
        # Outside the lock: drawing takes Solara's lock and then this one, so the reverse could deadlock.
        self.on_change()

    def _take(self, scenario: Scenario, restart: bool) -> None:
        previous, self.draft = self.draft, within_page_limits(scenario)
        try:
            if restart:
                self._start()
        except InputError:
            self.draft = previous
            raise

    def _start(self) -> None:
        options = {"record_history": True} if self.draft.model_class is LifeCourseModel else {}
        self.model: Simulation[Any] = self.draft.build(**options)
        self.founders = self.model.living() if isinstance(self.model, LifeCourseModel) else pd.DataFrame()
        self._applied = self.values()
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


def _values(scenario: Scenario) -> dict[str, Any]:
    return {SEED: scenario.seed, **scenario.checked_parameters().plain()}
