"""What all of Kinweight's models share: flat parameters, a seed, a fixed length and a results table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import mesa
import pandas as pd

from kinweight.agents.mesa_versions import (
    KEYWORDS_FROM_MESA,
    NEEDS_IDLE_LAST_STEP,
    next_agent_id,
    set_next_agent_id,
)
from kinweight.model.shared.declarations import Declared, plain_python
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.people import ReadPeople
from kinweight.model.shared.streams import resolve_seed

P = TypeVar("P", bound=Declared)
# The end of SolaraViz's slider for the steps between two drawings.
_MOST_IDLE_STEPS = 100


@dataclass(frozen=True)
class Layout:
    """How to read a model's results table, for the summaries and figures that serve every model."""

    time: str
    """The column that is drawn along the horizontal axis."""
    keys: tuple[str, ...]
    """The columns that identify a row, the one that counts the steps first. All others are outcomes."""
    headline: str
    """What the `obesity` column of the `focus` rows measures."""
    focus: Mapping[str, Any] = field(default_factory=dict)
    """The values of the other keys that pick the headline rows."""
    rows_per_step: int = 1

    @property
    def clock(self) -> str:
        return self.keys[0]

    def select(self, results: pd.DataFrame, **where: Any) -> pd.DataFrame:
        """The headline rows, or those with other values of the keys."""
        for column, value in {**self.focus, **where}.items():
            results = results[results[column] == value]
        return results


class Simulation(mesa.Model, Generic[P]):  # type: ignore[misc]
    """A Mesa model with declared parameters. Subclasses define `step`, `clock` and `results`."""

    name: ClassVar[str]
    layout: ClassVar[Layout]
    parameter_class: type[P]
    without_agents: ClassVar[Mapping[str, Any]] = {}
    """The constructor's options that give the same results fastest."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"Defaults": {}}
    table_names: ClassVar[tuple[str, ...]] = ()
    """Methods that return a further table, which `kinweight run` writes as NAME.csv."""
    replicates_parameter: ClassVar[str | None] = None
    """For a model that makes its own replicates, the parameter that counts them."""
    prints_headline: ClassVar[bool] = True
    """Whether `kinweight run` prints the first and last of the `layout`'s headline rows."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Parameters can be read as attributes. Setting one would do nothing, so it is an error."""
        super().__init_subclass__(**kwargs)
        declared = vars(cls).get("parameter_class")
        # `steps` is Mesa's own counter.
        for name in declared.declarations().keys() - {"steps"} if declared else ():
            setattr(cls, name, property(partial(_read_parameter, name), partial(_refuse_to_set, name)))

    def __init__(self, *, rng: Any = None, run_seed: int | None = None, **kwargs: Any) -> None:
        self.run_seed = resolve_seed(rng=rng, run_seed=run_seed, seed=kwargs.pop("seed", None))
        self.parameters: P = self.parameter_class.checked(
            {name: value for name, value in kwargs.items() if name not in KEYWORDS_FROM_MESA}
        )
        super().__init__(rng=self.run_seed)
        self.current_step = 0
        self.stop_reason: str | None = None
        self.scenario_fields: dict[str, Any] = {}
        """What its scenario knows besides the parameters, such as which of them are uncertain."""
        self._idle_steps_left = _MOST_IDLE_STEPS

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_next_agent_id": next_agent_id(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        set_next_agent_id(self, state.pop("_next_agent_id"))
        self.__dict__.update(state)

    @classmethod
    def clock(cls, parameters: P) -> range:
        """The values that the column `layout.clock` takes in a whole run."""
        raise NotImplementedError

    @classmethod
    def kind_of_results(cls, parameters: P) -> str:
        """Equal for parameters whose results have the same columns."""
        return ""

    @classmethod
    def read_files(cls, parameters: Mapping[str, Any], read: ReadPeople) -> dict[str, Any]:
        """The constructor's options that hold the contents of the parameters' `file_parameters`."""
        return {}

    @property
    def last_step(self) -> int:
        """The step at which the run ends."""
        return len(self.clock(self.parameters)) - 1

    @property
    def finished(self) -> bool:
        return self.current_step >= self.last_step or self.stop_reason is not None

    @property
    def notices(self) -> list[str]:
        """Plain sentences about anything unusual in the results."""
        return [self.stop_reason] if self.stop_reason else []

    def results(self) -> pd.DataFrame:
        """The tidy table that `kinweight run` writes as results.csv."""
        raise NotImplementedError

    def results_just_before(self) -> pd.DataFrame:
        """The same, without the jumps at the steps where an intervention starts or ends."""
        return self.results()

    def other_tables(self) -> dict[str, pd.DataFrame]:
        """Further tables that `kinweight run` writes, by name."""
        return {name: getattr(self, name)() for name in self.table_names}

    def printed_tables(self) -> dict[str, pd.DataFrame]:
        """Tables that `kinweight run` prints, by title."""
        return {}

    def ending_now(self) -> dict[str, Any]:
        """The parameters to replace so that a new run ends where this one stands."""
        raise NotImplementedError

    def run_model(self, after_step: Callable[[], None] | None = None) -> None:
        """Run to the end."""
        while not self.finished:
            self.step()
            if after_step:
                after_step()
        self.running, self._idle_steps_left = False, 0

    def release(self) -> None:
        """Give up the model's memory. It refers to itself, so that would wait for a rare garbage collection."""
        self.__dict__.clear()

    def _begin_step(self) -> bool:
        """Count the step. False means that the run has ended, and the step is to do nothing.

        Mesa 3.3's batch_run needs one such step, and SolaraViz takes several without looking.
        """
        if not self.finished:
            self.current_step += 1
            self._idle_steps_left = _MOST_IDLE_STEPS
            return True
        if not self._idle_steps_left:
            raise InputError(
                f"the run ended at step {self.current_step}. Create the model with a longer run."
            )
        self._idle_steps_left -= 1
        self.running = False
        return False

    def _end_step(self) -> None:
        self.datacollector.collect(self)
        self._update_running()

    def _update_running(self) -> None:
        self.running = NEEDS_IDLE_LAST_STEP or not self.finished


def _read_parameter(name: str, model: Simulation[Any]) -> Any:
    fixed = model.parameter_class.declarations()[name].fixed_at_start
    return getattr(model.parameters if fixed else getattr(model, "rules", model.parameters), name)


def _refuse_to_set(name: str, model: Simulation[Any], value: object) -> None:
    way = "use change_parameters()" if hasattr(model, "change_parameters") else "pass it to a new model"
    raise AttributeError(f"{name} cannot be set as an attribute; {way}.")


class RowPerStep(Simulation[P]):
    """A model whose results have one row for each step. Its DataCollector reports every column."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._rows: list[dict[str, Any]] = []

    def results(self) -> pd.DataFrame:
        """A row for each step so far."""
        return pd.DataFrame(self._rows)

    def _add_row(self, outcomes: Mapping[str, Any]) -> None:
        row = {self.layout.clock: self.clock(self.parameters)[self.current_step]}
        self._rows.append(row | {name: plain_python(value) for name, value in outcomes.items()})
        if len(self._rows) == 1:
            self.datacollector = mesa.DataCollector(
                {name: [latest, [self._rows, name]] for name in self._rows[0]}
            )
        self._end_step()


def latest(rows: list[dict[str, Any]], column: str) -> Any:
    """A reporter for the DataCollector."""
    return rows[-1][column]
