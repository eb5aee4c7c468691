"""Obesity by social contagion, genotype and the mother's state, after Ejima, Thomas and Allison (2018)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.contagion.parameters import ContagionParameters
from kinweight.model.shared.equations import (
    ByYear,
    Flows,
    allele_frequency,
    offspring_genotypes,
)
from kinweight.model.shared.tables import GENOTYPES


def contagion_system(parameters: ContagionParameters) -> tuple[Flows, Floats]:
    """Equations A1-A6 and their start. The state is aa, Aa and AA without obesity (S), then with it (I).

    S' = births without obesity - (beta I + eta) S - mu S
    I' = births with obesity    + (beta I + eta) S - d I
    """
    beta, eta, k = map(np.array, (parameters.contagion, parameters.spontaneous, parameters.born_obese))
    given = parameters.death_rate_with_obesity
    deaths = np.array(
        [(parameters.death_rate,) * 3, (parameters.death_rate,) * 3 if given == "same" else given]
    )
    births_by_state = np.array([1 - k, k]) * parameters.birth_rate

    def flows(state: Floats) -> Floats:
        people = state.reshape(2, 3)
        # By the mother's state and genotype; the father is anyone.
        children = people @ offspring_genotypes(np.array([0, 0.5, 1]), allele_frequency(people.sum(axis=0))).T
        onset = (beta * people[1].sum() + eta) * people[0]
        return np.asarray(births_by_state @ children + np.array([-onset, onset]) - deaths * people).ravel()

    start = np.outer([1 - parameters.start_obesity, parameters.start_obesity], parameters.start_genotypes)
    return flows, start.ravel()


def long_run_prevalence(spontaneous: Any, birth_rate: Any, k1: Any, k2: Any) -> Any:
    """A14, for no contagion and no genetic effect: (nu k1 + eta) / (nu (1 - k2) + nu k1 + eta)."""
    inflow = np.asarray(birth_rate * k1 + spontaneous)
    total = inflow + birth_rate * (1 - k2)
    return inflow / np.where(total > 0, total, np.nan)


class ContagionModel(ByYear[ContagionParameters]):
    """Six shares by year. Keywords are `ContagionParameters`."""

    name = "contagion"
    parameter_class = ContagionParameters
    table_names = ("sensitivities",)
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "Defaults": {},
        "No contagion": {"contagion": 0.0},
        "No effect of the mother's obesity": {"born_obese": 0.0},
        "Higher mortality with obesity": {"death_rate_with_obesity": 0.02},
    }

    @classmethod
    def clock(cls, parameters: ContagionParameters) -> range:
        return range(parameters.start_year, parameters.start_year + parameters.years + 1)

    def sensitivities(self) -> pd.DataFrame:
        """`long_run_prevalence` as k2, eta or nu varies alone. The baseline eta is the mean over genotypes."""
        parameters = self.parameters
        baseline = {
            "spontaneous": float(np.dot(parameters.spontaneous, parameters.start_genotypes)),
            "birth_rate": parameters.birth_rate,
            **dict(zip(("k1", "k2"), parameters.born_obese, strict=True)),
        }
        tables = []
        for name, least_reach in (("k2", 0.5), ("spontaneous", 0.03), ("birth_rate", 0.05)):
            values = np.linspace(0, max(least_reach, baseline[name]), 101)
            obesity = long_run_prevalence(**{**baseline, name: values})
            tables.append(
                pd.DataFrame(
                    {"parameter": name, "baseline": baseline[name], "value": values, "obesity": obesity}
                )
            )
        return pd.concat(tables, ignore_index=True)

    def _system(self) -> tuple[Flows, Floats]:
        return contagion_system(self.parameters)

    def _describe(self, shares: Floats, log_growth: float) -> dict[str, float]:
        without, having = shares.reshape(2, 3)
        contagious = having.sum() * np.dot(self.parameters.contagion, without)
        new_cases = contagious + np.dot(self.parameters.spontaneous, without)
        return {
            "obesity": having.sum(),
            **{f"no_obesity_{name}": share for name, share in zip(GENOTYPES, without, strict=True)},
            **{f"obesity_{name}": share for name, share in zip(GENOTYPES, having, strict=True)},
            "allele_frequency": allele_frequency(without + having),
            "contagion_share": contagious / new_cases if new_cases > 0 else np.nan,
        }
