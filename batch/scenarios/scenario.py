"""A scenario: a model, its parameters and a seed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from kinweight.batch.data.surveys.model_files import file_options
from kinweight.batch.files.documents import FORMAT_VERSIONS
from kinweight.batch.files.values import toml_text
from kinweight.batch.running.intervals import FEWEST_FOR_CENTILES
from kinweight.batch.scenarios import uncertainty
from kinweight.batch.scenarios.listed import Listed, listed, name_of
from kinweight.model.life_course.interventions.entry import check_interventions
from kinweight.model.life_course.parameters.health import HealthParameters
from kinweight.model.life_course.parameters.notices import SPREADS, overruled_spreads
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.registry import DEFAULT_MODEL, model_class, parameter_class
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, assume, within
from kinweight.model.shared.streams import LARGEST_SEED, replicate_seed, stream
from kinweight.model.shared.tables import check_series

if TYPE_CHECKING:
    from kinweight.model.shared.simulation import Simulation

BUILT_IN = Path(__file__).with_name("built_in")
MOST_REPLICATES = 100_000
DEFAULT_DRAWS = 100


class ScenarioFields(Declared):
    model: str = other(DEFAULT_MODEL, "the name of a model, in quotes", "The model to run.")
    name: str = other("", "text, in quotes", "A title for figures.")
    seed: int = integer(0, 0, LARGEST_SEED, "The seed.")
    replicates: int = integer(1, 1, MOST_REPLICATES, "How many independent runs to make.")
    parameters: dict[str, Any] = other({}, "a table, headed [parameters]", "The model's parameters.")
    uncertain: dict[str, Any] = other({}, "a table, headed [uncertain]", "Distributions of parameters.")
    observed: dict[str, dict[str, dict[str, float]]] = other(
        {},
        "tables such as adults.female = { 2010 = 0.35 }",
        "Measured obesity by ages, sex and year, for figures.",
    )
    draws: int = integer(DEFAULT_DRAWS, 0, MOST_REPLICATES, "How many draws give a single run its intervals.")
    draw_population: int = integer(
        0,
        0,
        100_000_000,
        "The people in each run of compare and explain; those draws take twice as many. 0 means the population.",
    )
    assumptions: list[str] = other([], "a list of sentences", "What the scenario rests on, for its reports.")


@dataclass(frozen=True)
class Scenario:
    """All that is needed to repeat a run. It is checked when it is made."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    model: str = DEFAULT_MODEL
    seed: int = 0
    replicates: int = 1
    name: str = ""
    uncertain: Mapping[str, Any] = field(default_factory=dict)
    """Each replicate draws these parameters anew. A single run takes their central values, in `parameters`."""
    draws: int = DEFAULT_DRAWS
    observed: Mapping[str, Any] = field(default_factory=dict)
    assumptions: Sequence[str] = field(default_factory=list)
    draw_population: int = 0
    """Many runs together need fewer people each. To set `population` is to use that in all of them."""

    def __post_init__(self) -> None:
        fields = ScenarioFields.checked(vars(self), "field")
        for misplaced in sorted(fields.parameters.keys() & {"seed", "model", "replicates", "name"}):
            raise InputError(f"{misplaced} is not a parameter. In a file it goes above [parameters].")
        vars(self).update(dict(fields))
        for ages, by_sex in self.observed.items():
            with within("observed"):
                for sex, series in by_sex.items():
                    Selection(ages, sex)
                    check_series(series, 0, 1)
        parameters, of_interventions = uncertainty.separated(self.parameters)
        vars(self)["uncertain"] = {**self.uncertain, **of_interventions}
        with within("uncertain"):
            found = self.distributions_as_written()
            centres = {
                each.name: each.centre
                for each in found
                if uncertainty.value_in(parameters, each.name) is None
            }
            vars(self)["parameters"] = uncertainty.applied(parameters, centres)
        vars(self)["uncertain"] = {each.name: each.written for each in found}
        plain = self.checked_parameters().plain()
        vars(self)["parameters"] = {name: plain[name] for name in self.parameters}

    @classmethod
    def of(cls, model: Simulation[Any], name: str = "") -> Self:
        """The scenario that repeats a model's run."""
        known: dict[str, Any] = {} if getattr(model, "people_edited", False) else dict(model.scenario_fields)
        known["name"] = name or known.get("name", "")
        # A central value that equals the default must be named too, or the distribution's centre would replace it.
        values = model.parameters.plain() if known.get("uncertain") else {}
        centres = {each: values[each] for each in known.get("uncertain", ()) if each in values}
        return cls(centres | model.parameters.changed(), model.name, model.run_seed, **known)

    @property
    def model_class(self) -> type[Simulation[Any]]:
        return model_class(self.model)

    @property
    def is_projection(self) -> bool:
        return bool(self.parameters.get("projection", "none") != "none")

    def checked_parameters(self) -> Any:
        """Every parameter, with the defaults filled in."""
        return parameter_class(self.model).checked(self.parameters)

    def with_parameters(self, **changes: Any) -> Self:
        """A copy with some parameters replaced. To set an uncertain one is to fix it."""
        uncertain = {k: v for k, v in self.uncertain.items() if uncertainty.parameter_of(k) not in changes}
        if "interventions" in changes:
            before = self.parameters.get("interventions", ())
            uncertain |= uncertainty.following(self.uncertain, before, changes["interventions"])
        if not changes:
            return self
        changed = replace(
            self,
            parameters={**self.parameters, **changes},
            uncertain=uncertain,
            draw_population=0 if "population" in changes else self.draw_population,
        )
        changed.tell_of_overruled(changes)
        return changed

    def for_many_draws(self, counted: bool = False) -> Self:
        """With `draw_population` people, if it has both that and uncertain parameters.

        Runs that count people are noisier than those in expected values, and get twice as many.
        """
        return (
            self.with_parameters(population=self.draw_population * (2 if counted else 1))
            if self.draw_population and self.uncertain
            else self
        )

    def tell_of_overruled(self, changes: Collection[str]) -> None:
        """Of parameters that were set on top of another scenario, whose own settings undo them."""
        if self.model == DEFAULT_MODEL and not set(SPREADS).isdisjoint(changes):
            for notice in overruled_spreads(self.checked_parameters(), changes):
                assume(notice)

    def interventions(self) -> list[Listed]:
        return listed(check_interventions(self.parameters.get("interventions", ())), self.uncertain)

    def distributions(self) -> list[uncertainty.Distribution]:
        """An intervention's are keyed by its rank, which does not depend on where it is listed."""
        keys = {
            name_of(e.position, field): key for e in self.interventions() for field, key in e.keys.items()
        }
        return [
            replace(each, own_key=keys[each.name]) if each.name in keys and each.kind != "draws" else each
            for each in self.distributions_as_written()
        ]

    def distributions_as_written(self) -> list[uncertainty.Distribution]:
        return uncertainty.distributions(self.uncertain, parameter_class(self.model).declarations())

    def drawn(self, replicate: int) -> dict[str, Any]:
        """One replicate's values of the uncertain parameters. They depend on the seed, the replicate and the key."""
        return {each.name: each.draw(self.seed, replicate) for each in self.distributions()}

    def parameters_of(self, replicate: int) -> Mapping[str, Any]:
        """With several replicates each has its own draw; a single run has the central values."""
        if not (self.uncertain and self.replicates > 1):
            return self.parameters
        values, entries = self.drawn(replicate), self.interventions()
        if len(entries) > 1 and any(each.doubts for each in entries):
            # Drawn values must not change the order in which the entries take their draws for coverage.
            values |= {
                name_of(each.position, "draw"): each.draw for each in entries if "draw" not in each.doubts
            }
        return uncertainty.applied(self.parameters, values)

    def as_drawn(self, replicate: int, again: bool = False) -> Self:
        """One replicate as a scenario of its own; or `again`, with the same parameters and other people."""
        seed = (
            int(stream(self.seed, "repeat", replicate).integers(LARGEST_SEED))
            if again
            else replicate_seed(self.seed, replicate)
        )
        return replace(self, parameters=self.parameters_of(replicate), uncertain={}, replicates=1, seed=seed)

    def interval_note(self, replicates: int | None = None, noun: str = "replicates") -> str:
        """What the intervals of its counts cover. Diseases and costs change none."""
        count, of_health = (
            self.replicates if replicates is None else replicates,
            HealthParameters.declarations(),
        )
        ignored = () if self.uncertain.keys() <= of_health.keys() else of_health
        return interval_note([self], count, noun, not self.is_projection, ignored)

    def build(self, replicate: int = 0, **options: Any) -> Simulation[Any]:
        """The model at step 0. It has no agent objects unless `options` ask for them."""
        options = {
            **self.model_class.without_agents,
            **file_options(self.model_class, self.parameters),
            **options,
        }
        model = self.model_class(
            rng=replicate_seed(self.seed, replicate), **options, **self.parameters_of(replicate)
        )
        known = ("name", "observed", "assumptions") + ("uncertain", "draws", "draw_population") * (
            self.replicates == 1
        )
        model.scenario_fields = {name: getattr(self, name) for name in known}
        return model

    def as_one_run(self) -> Self:
        """Hand the replicates to a model that makes and compares its own."""
        own_count = self.model_class.replicates_parameter
        if own_count is None or self.replicates == 1:
            return self
        if self.uncertain:
            assume(
                f"The {self.model} model makes its own replicates, which all take the central values of [uncertain]."
            )
        return replace(self.with_parameters(**{own_count: self.replicates}), replicates=1)

    def record(self) -> dict[str, Any]:
        """The scenario with every parameter written out, so that it outlasts a change of defaults."""
        unused = ["uncertain", "draws"] * (not self.uncertain) + [
            name for name in ("observed", "assumptions", "draw_population") if not getattr(self, name)
        ]
        fields = {name: value for name, value in vars(self).items() if name not in unused}
        return fields | {"parameters": self.checked_parameters().plain()}

    def to_toml(self) -> str:
        """The text of a scenario file."""
        parameters, uncertain = uncertainty.joined(self.parameters, self.distributions_as_written())
        document: dict[str, Any] = {"format_version": FORMAT_VERSIONS["scenario"], "model": self.model}
        document |= {"name": self.name} if self.name else {}
        document |= {"seed": self.seed} | ({"replicates": self.replicates} if self.replicates > 1 else {})
        document |= {"draws": self.draws} if self.draws != DEFAULT_DRAWS else {}
        document |= {"draw_population": self.draw_population} if self.draw_population else {}
        document |= {"assumptions": list(self.assumptions)} if self.assumptions else {}
        interventions = parameters.pop("interventions", [])
        document |= {"parameters": parameters} | ({"intervention": interventions} if interventions else {})
        tables = {"observed": dict(self.observed), "uncertain": uncertain}
        return toml_text(document | {name: table for name, table in tables.items() if table})


def interval_note(
    scenarios: Sequence[Scenario],
    count: int,
    noun: str,
    with_chance: bool = True,
    ignored: Collection[str] = (),
) -> str:
    """What the intervals over so many runs of these scenarios cover."""
    doubts = [each for scenario in scenarios for each in scenario.distributions() if each.name not in ignored]
    sources = list(dict.fromkeys(each.about for each in doubts))
    if not sources:
        return f"mean of {count} {noun}, with its 95% interval for chance in the simulation"
    about = " and ".join(filter(None, [", ".join(sources[:-1]), sources[-1]]))
    chance = "chance and for " * with_chance
    shape = "; so few are taken to be normal" * (count < FEWEST_FOR_CENTILES)
    return f"95% interval from {count} {noun}, for {chance}doubt about {about}{shape}"
