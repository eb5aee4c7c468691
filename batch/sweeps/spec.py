"""A sweep as the user describes it, checked whole before any run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.classes import GROUPS
from kinweight.batch.files.documents import read_document
from kinweight.batch.running.runs import chosen_people
from kinweight.batch.scenarios import uncertainty
from kinweight.batch.scenarios.loading import scenario_from
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.batch.sweeps import designs
from kinweight.batch.sweeps.designs import LABEL, Setting
from kinweight.batch.sweeps.question import WHO_AND_WHEN, Question, check_question
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import OUTCOMES
from kinweight.model.shared.declarations import Declared, choice, integer, other
from kinweight.model.shared.errors import InputError, shown, within

MOST_RUNS = 1_000_000
_FILE_FIELDS = ("design", "samples", "vary", "setting", "analysis")


class _Fields(Declared):
    design: Literal["grid", "list", "lhs", "sobol"] = choice("grid", "How settings are chosen.")
    samples: int = integer(0, 0, MOST_RUNS, "The size of a sampled design.")
    vary: dict[str, Any] = other({}, "a table of lists, headed [vary]", "The values or ranges.")
    settings: list[dict[str, Any]] = other([], "tables, each headed [[setting]]", "Explicit settings.")
    analysis: dict[str, Any] = other({}, "a table, headed [analysis]", "What to summarise.")


@dataclass(frozen=True)
class Sweep:
    """Many settings of one scenario, each run `scenario.replicates` times.

    Args:
        scenario: The model, seed, replicates and the parameters that stay fixed.
        vary: For each parameter its values, or [low, high] in a sampled design.
        settings: Explicit settings, each with an optional `label`. A grid is crossed with them.
        design: grid, list, lhs (Latin hypercube) or sobol.
        samples: The number of points for lhs; for sobol the base size, a power of two.
        analysis: The outcome, the rows and the terms that are summarised.
    """

    scenario: Scenario = field(default_factory=Scenario)
    vary: Mapping[str, Any] = field(default_factory=dict)
    settings: Sequence[Mapping[str, Any]] = ()
    design: str = "grid"
    samples: int = 0
    analysis: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in _Fields.declarations()}
        given["settings"] = list(self.settings) if isinstance(self.settings, tuple) else self.settings
        vars(self).update(dict(_Fields.checked(given, "field")))
        with within("vary"):
            vars(self)["vary"] = {name: self._checked_values(name) for name in self.vary}
        vars(self)["settings"] = [self._checked_setting(position) for position in range(len(self.settings))]
        self._check_design()
        _ = self.question

    @property
    def is_sampled(self) -> bool:
        return self.design in ("lhs", "sobol")

    @property
    def run_count(self) -> int:
        return len(self.points) * self.scenario.replicates

    @cached_property
    def points(self) -> list[Setting]:
        """The varied parameters of each setting. Run r has setting r // replicates."""
        if not self.is_sampled:
            return designs.grid(self.vary, [dict(setting) for setting in self.settings])
        declarations = self.scenario.model_class.parameter_class.declarations()
        return designs.sampled(self.design, self.vary, self.samples, self.scenario.seed, declarations)

    @cached_property
    def varied(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point if name != LABEL))

    @cached_property
    def question(self) -> Question:
        model = self.scenario.model_class
        clocks, examples = set(), {}
        for setting, point in enumerate(self.points):
            with within(f"the setting {shown(point)}"):
                parameters = model.parameter_class.checked(self.parameters_of(setting))
            clocks.add(model.clock(parameters))
            examples[model.kind_of_results(parameters)] = setting
        first_rows = [self.scenario_of(s).build().results() for s in examples.values()]
        with within("analysis"):
            return check_question(
                self.analysis, model.layout, self.varied, first_rows, clocks, *self._who_and_when()
            )

    def _who_and_when(self) -> tuple[Selection | None, int | None]:
        ages, sex, year = (self.analysis.get(name) for name in WHO_AND_WHEN)
        if "age" not in self.scenario.model_class.layout.focus:
            return None, None
        age, adults = (
            self.analysis.get("age"),
            self.scenario.is_projection and self.analysis.get("outcome", "obesity") in OUTCOMES,
        )
        group = self.analysis.get("group")
        one_class = group if isinstance(group, str | int) and group not in GROUPS else None
        own_people = one_class is not None or ages is not None or sex is not None or (age is None and adults)
        if own_people and isinstance(age, list):
            raise InputError("with ages or sex, age cannot be a list.")
        if not own_people and year is None:
            return None, None
        # Settings may differ in their years, and each must hold the one that is asked for.
        dated = {
            tuple((name, point[name]) for name in ("start_year", "steps") if name in point)
            for point in self.points
        }
        for dates in dated:
            found = chosen_people(
                self.scenario.with_parameters(**dict(dates)),
                ages,
                sex,
                year,
                age if own_people else 0,
                None if one_class is None else str(one_class),
            )
        assert found is not None
        return replace(found, year=None) if own_people else None, found.year

    def parameters_of(self, setting: int) -> dict[str, Any]:
        """The parameters of one setting that are not left at their defaults."""
        varied = {name: value for name, value in self.points[setting].items() if name != LABEL}
        return (
            dict(self.scenario_of(setting).parameters)
            if "interventions" in varied
            else {**self.scenario.parameters, **varied}
        )

    def scenario_of(self, setting: int) -> Scenario:
        """To vary a parameter is to fix it, but a setting's interventions can hold distributions of their own."""
        return self._with({name: value for name, value in self.points[setting].items() if name != LABEL})

    @cached_property
    def uncertain_scenarios(self) -> list[Scenario]:
        """The settings in which anything is drawn. Where all draw the same things, one stands for all."""
        settings = range(len(self.points)) if "interventions" in self.varied or self.settings else [0]
        return [each for each in map(self.scenario_of, settings) if each.uncertain]

    @cached_property
    def measures_just_before(self) -> bool:
        """Whether the runs must store the outcome just before each step, for a year that lies between two."""
        year, settings = self.question.year, (self.scenario.parameters, *self.points)
        if year is None or not any(values.get("interventions") for values in settings):
            return False
        usual = self.scenario.checked_parameters().start_year
        return any((year - values.get("start_year", usual)) % YEARS_PER_STEP for values in self.points)

    def _with(self, values: Mapping[str, Any]) -> Scenario:
        scenario = (
            self.scenario.with_parameters(interventions=[]) if "interventions" in values else self.scenario
        )
        return scenario.with_parameters(**values)

    def table(self) -> pd.DataFrame:
        """A row for each setting. A parameter that is not always a number or a flag is shown as text."""
        base = self.scenario.checked_parameters().plain()
        columns: dict[str, Any] = {"setting": range(len(self.points))}
        if any(LABEL in point for point in self.points):
            columns[LABEL] = [point.get(LABEL, "(no label)") for point in self.points]
        for name in self.varied:
            values = [point.get(name, base[name]) for point in self.points]
            if not all(isinstance(value, int | float) for value in values):
                values = [value if isinstance(value, str) else json.dumps(value) for value in values]
            columns[self.question.column_of(name)] = values
        return pd.DataFrame(columns)

    def _plain(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if "seed" in values:
            raise InputError("seed cannot be varied. Use replicates, which gives each its own seed.")
        scenario = self._with(values)
        plain = uncertainty.joined(scenario.parameters, scenario.distributions_as_written())[0]
        return {name: plain[name] for name in values}

    def _checked_values(self, name: str) -> list[Any]:
        values = designs.check_values(name, self.vary[name], self.is_sampled)
        if len(values) > MOST_RUNS:
            raise InputError(f"{name} has too many values. Allowed: up to {MOST_RUNS:,} runs.")
        # With the other parameters at their first values, which need not go with the scenario's own.
        others = {key: entry[0] for key, entry in self.vary.items() if isinstance(entry, list) and entry}
        values = [self._plain({**others, name: value})[name] for value in values]
        if len({json.dumps(value) for value in values}) < len(values):
            raise InputError(f"{name} has a value twice. Use replicates to repeat a setting.")
        return values

    def _checked_setting(self, position: int) -> Setting:
        setting = dict(self.settings[position])
        with within(f"setting {position + 1}"):
            label = setting.pop(LABEL, None)
            if label is not None and not isinstance(label, str):
                raise InputError(f"label cannot be {shown(label)}. Allowed: text, in quotes.")
            for name in setting.keys() & self.vary.keys():
                raise InputError(f"{name} is in [vary] too. Keep it in one place.")
            return ({} if label is None else {LABEL: label}) | self._plain(setting)

    def _check_design(self) -> None:
        if self.is_sampled:
            if self.settings or not self.vary or self.samples < 2:
                raise InputError(
                    f"design {self.design} needs ranges in [vary], samples of 2 or more, and no [[setting]]."
                )
            if self.design == "sobol" and self.samples.bit_count() != 1:
                raise InputError(
                    f"samples cannot be {self.samples}. Allowed for sobol: a power of two, such as 256."
                )
        elif self.samples:
            raise InputError('samples needs design = "lhs" or design = "sobol".')
        elif not self.settings and (self.design == "list" or not self.vary):
            raise InputError(
                "there is nothing to sweep. Add a [vary] table, or [[setting]] entries for a list."
            )
        count = designs.count_settings(self.design, self.vary, list(map(dict, self.settings)), self.samples)
        if count * self.scenario.replicates > MOST_RUNS:
            raise InputError(
                f"{count * self.scenario.replicates:,} runs are too many. Allowed: up to {MOST_RUNS:,}."
            )


def load_sweep(path: str | PathLike[str]) -> Sweep:
    """Read a sweep file."""
    with within(path):
        document = read_document(Path(path))
        fields = {name: document[name] for name in _FILE_FIELDS if name in document}
        if "setting" in fields:
            fields["settings"] = fields.pop("setting")
        return Sweep(scenario_from(document, Path(path), _FILE_FIELDS), **fields)
