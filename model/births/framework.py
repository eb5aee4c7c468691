"""The fitted mappings together, and one instantiation of the four scenarios."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import OBESITY_CUTOFF, SEVERE_OBESITY_CUTOFF
from kinweight.model.births.birth_rates import BirthRates, Covariates, fit_birth_rates, has_bmi
from kinweight.model.births.histories import Histories
from kinweight.model.births.inputs import BOY_SHARE, BirthData
from kinweight.model.births.matching import Children, Fathers
from kinweight.model.shared.errors import InputError

# By differential fertility, then assortative mating.
SCENARIOS = (("neither", "mating"), ("fertility", "both"))
_FEWEST_IN_A_GROUP = 20


class Framework:
    """`rates` are m1* (without BMI) and m1."""

    def __init__(self, data: BirthData, rates: tuple[BirthRates, BirthRates], neighbours: int) -> None:
        panel, families, men = data.panel, data.families, data.men
        self.data, self.rates, self._neighbours = data, rates, neighbours
        self._histories = [Histories(panel, each) for each in rates]
        if "mother_age_at_birth" not in families and {"mother_age", "child_age"} <= set(families.columns):
            families = families.assign(mother_age_at_birth=families["mother_age"] - families["child_age"])
        matched_on = [
            name for name in ("mother_bmi", "father_bmi", "mother_age_at_birth") if name in families
        ]
        self._mothers = panel[["bmi", "age"]].to_numpy(dtype=float)
        self._with_age = len(matched_on) == 3
        self._group, groups = pd.factorize(panel.get("ethnicity", pd.Series("", panel.index)))
        self._mappings = []
        for code, group in enumerate(groups):
            theirs = _within(families, "ethnicity", group)
            pool = None if men is None else _within(men, "ethnicity", group)["bmi"].to_numpy()
            by_sex = [_within(theirs, "child_sex", is_girl) for is_girl in (0, 1)]
            children = [
                Children(t[matched_on].to_numpy(), t["child_bmi"].to_numpy(), neighbours) for t in by_sex
            ]
            # Without a group's own families, percentiles are those of all women, which keeps the groups' differences.
            women = self._mothers[self._group == code if theirs is not families else slice(None), 0]
            self._mappings.append((Fathers(women, theirs, pool), children))

    @classmethod
    def fitted(cls, data: BirthData, neighbours: int) -> "Framework":
        return cls(data, _selected_rates(data), neighbours)

    def resampled(self, rng: np.random.Generator) -> "Framework":
        return self.refitted(self.data.resampled(rng))

    def refitted(self, data: BirthData) -> "Framework":
        """Fitted to other data. Every BMI term is kept, so that their selection cannot narrow an interval."""
        without = self.rates[0]
        covariates = without.covariates
        with_bmi = [term for term in covariates.all_terms() if has_bmi(term)]
        first, second = (
            fit_birth_rates(data.panel, covariates, without.terms + more, False) for more in ([], with_bmi)
        )
        return Framework(data, (first, second), self._neighbours)

    def coefficients(self, data: BirthData | None = None) -> pd.DataFrame:
        """The table of m1* and m1, or its rows as other data estimate them."""
        tables = {
            name: rates.table
            if data is None
            else fit_birth_rates(data.panel, rates.covariates, rates.terms, False).table.reindex(
                rates.table.index
            )
            for name, rates in zip(("m1*", "m1"), self.rates, strict=True)
        }
        return pd.concat(tables, names=["mapping", "term"]).reset_index()

    def notices(self) -> list[str]:
        found = list(self.data.notes)
        if not any(map(has_bmi, self.rates[1].terms)):
            found.append("Backward selection kept no BMI term: this panel shows no differential fertility.")
        if "child_age" in self.data.families and self.data.families["child_age"].median() < ADULT_AGE - 2:
            found.append(
                "Most children in the families are under 18, so few reach the adult cut-offs of 30 and 40."
            )
        return found

    def instantiate(self, rng: np.random.Generator, draws: int = 1) -> Iterator[dict[str, Any]]:
        """A row for each scenario. The two kinds of mating share their births, and so are paired.

        With more `draws` of its BMI, each child counts several times: the same effects with less noise.
        """
        for histories, names in zip(self._histories, SCENARIOS, strict=True):
            births = histories.simulate(rng)
            by_group = [
                self._children(group, births * (self._group == group), rng, draws)
                for group in range(len(self._mappings))
            ]
            for name, bmi in zip(names, np.concatenate(by_group, axis=1), strict=True):
                yield {"scenario": name, **_describe(bmi)}

    def _children(self, group: int, births: np.ndarray, rng: np.random.Generator, draws: int) -> Floats:
        """The children's BMI with fathers shuffled among birth events, and as matched."""
        fathers, children = self._mappings[group]
        events = np.flatnonzero(births)
        matched = fathers.draw(self._mothers[events, 0], rng)
        mother_bmi, mother_age = np.repeat(self._mothers[events], births[events], axis=0).T
        is_girl = rng.random(len(mother_bmi)) >= BOY_SHARE
        bmi = np.empty((2, len(mother_bmi), draws))
        for row, of_events in enumerate((rng.permutation(matched), matched)):
            parents = np.column_stack(
                [mother_bmi, np.repeat(of_events, births[events]), mother_age][: 2 + self._with_age]
            )
            for sex, mapping in enumerate(children):
                bmi[row, is_girl == sex] = mapping.draw(parents[is_girl == sex], rng, draws)
        return bmi.reshape(2, -1)


@functools.lru_cache(maxsize=2)
def _selected_rates(data: BirthData) -> tuple[BirthRates, BirthRates]:
    covariates = Covariates.of(data.panel)
    if (births := data.panel["births"].sum()) < 30:
        raise InputError(f"the panel has {births:.0f} births. At least 30 are needed.")
    terms = covariates.all_terms()
    without_bmi = [term for term in terms if not has_bmi(term)]
    return fit_birth_rates(data.panel, covariates, without_bmi, True), fit_birth_rates(
        data.panel, covariates, terms, True
    )


def _within(table: pd.DataFrame, column: str, value: Any) -> pd.DataFrame:
    """The rows of one group, or the whole table where it is not known or too few."""
    rows = table[table[column] == value] if column in table else table
    return rows if len(rows) >= _FEWEST_IN_A_GROUP else table


def _describe(bmi: Floats) -> dict[str, Any]:
    known = bmi if len(bmi) > 1 else np.full(2, np.nan)
    shares = {"obesity": OBESITY_CUTOFF, "severe_obesity": SEVERE_OBESITY_CUTOFF}
    return {
        "people": len(bmi),
        **{name: float(np.mean(bmi >= cutoff)) if len(bmi) else np.nan for name, cutoff in shares.items()},
        "mean_bmi": float(known.mean()),
        "variance_bmi": float(known.var(ddof=1)),
    }
