"""A scenario: a model, its parameters and a seed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from kinweight.batch.data.model_files import file_options
from kinweight.batch.files.documents import FORMAT_VERSIONS
from kinweight.batch.files.values import toml_text
from kinweight.batch.running import uncertainty
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.registry import DEFAULT_MODEL, model_class, parameter_class
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.streams import LARGEST_SEED, replicate_seed
from kinweight.model.shared.tables import check_series

if TYPE_CHECKING:
    from kinweight.model.shared.simulation import Simulation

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
            found = self.distributions()
            centres = {
                each.name: each.centre
                for each in found
                if uncertainty.value_in(parameters, each.name) is None
            }
            vars(self)["parameters"] = uncertainty.applied(parameters, centres)
        vars(self)["uncertain"] = {
            each.name: {each.kind: each.values} | ({"source": each.source} if each.source else {})
            for each in found
        }
        plain = self.checked_parameters().plain()
        vars(self)["parameters"] = {name: plain[name] for name in self.parameters}

    @classmethod
    def of(cls, model: Simulation[Any], name: str = "") -> Self:
        """The scenario that repeats a model's run."""
        return cls(model.parameters.changed(), model.name, model.run_seed, name=name)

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
        parameters = {**self.parameters, **changes}

        def is_kept(name: str) -> bool:
            if uncertainty.parameter_of(name) == name:
                return name not in changes
            return bool(uncertainty.value_in(parameters, name) == uncertainty.value_in(self.parameters, name))

        uncertain = {name: entry for name, entry in self.uncertain.items() if is_kept(name)}
        return replace(self, parameters=parameters, uncertain=uncertain) if changes else self

    def distributions(self) -> list[uncertainty.Distribution]:
        return uncertainty.distributions(self.uncertain, parameter_class(self.model).declarations())

    def drawn(self, replicate: int) -> dict[str, Any]:
        """One replicate's values of the uncertain parameters. They depend on the seed, the replicate and the name."""
        return {each.name: each.draw(self.seed, replicate) for each in self.distributions()}

    def interval_note(self, replicates: int | None = None, noun: str = "replicates") -> str:
        """What the intervals over replicates cover."""
        count = self.replicates if replicates is None else replicates
        if not self.uncertain:
            return f"mean of {count} {noun}, with its 95% interval"
        sources = list(dict.fromkeys(each.about for each in self.distributions()))
        listed = " and ".join(filter(None, [", ".join(sources[:-1]), sources[-1]]))
        return f"95% of {count} {noun}, which differ by chance and by doubt about {listed}"

    def build(self, replicate: int = 0, **options: Any) -> Simulation[Any]:
        """The model at step 0. It has no agent objects unless `options` ask for them."""
        options = {
            **self.model_class.without_agents,
            **file_options(self.model_class, self.parameters),
            **options,
        }
        parameters = self.parameters
        if self.uncertain and self.replicates > 1:
            parameters = uncertainty.applied(parameters, self.drawn(replicate))
        return self.model_class(rng=replicate_seed(self.seed, replicate), **options, **parameters)

    def as_one_run(self) -> Self:
        """Hand the replicates to a model that makes and compares its own."""
        own_count = self.model_class.replicates_parameter
        if own_count is None or self.replicates == 1:
            return self
        return replace(self.with_parameters(**{own_count: self.replicates}), replicates=1)

    def record(self) -> dict[str, Any]:
        """The scenario with every parameter written out, so that it outlasts a change of defaults."""
        unused = ["uncertain", "draws"] * (not self.uncertain) + ["observed"] * (not self.observed)
        fields = {name: value for name, value in vars(self).items() if name not in unused}
        return fields | {"parameters": self.checked_parameters().plain()}

    def to_toml(self) -> str:
        """The text of a scenario file."""
        parameters = dict(self.parameters)
        document: dict[str, Any] = {"format_version": FORMAT_VERSIONS["scenario"], "model": self.model}
        document |= {"name": self.name} if self.name else {}
        document |= {"seed": self.seed} | ({"replicates": self.replicates} if self.replicates > 1 else {})
        document |= {"draws": self.draws} if self.draws != DEFAULT_DRAWS else {}
        interventions = parameters.pop("interventions", [])
        document |= {"parameters": parameters} | ({"intervention": interventions} if interventions else {})
        return toml_text(
            document
            | {name: dict(table) for name in ("observed", "uncertain") if (table := getattr(self, name))}
        )
