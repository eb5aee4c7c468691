"""What a what-if is worth: cases, QALYs and costs, summed and discounted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Group
from kinweight.batch.questions.changes import differing_parameters, only_in
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.impact import Pairs
from kinweight.batch.questions.influence import shares_of_variance
from kinweight.batch.questions.inheritance import INHERITED
from kinweight.model.life_course.parameters.health import Health
from kinweight.model.life_course.records.accounts import CARE, FIELDS, POLICY, QALYS, REACHED, YEARS
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.errors import InputError

COSTS = ("policy_costs", "health_care_costs", "costs_in_added_years", "net_costs")
# As multiples of the scenario's own threshold.
_THRESHOLDS = np.linspace(0, 3, 61)
_ENDS = ("difference", "low", "high")


def can_be_valued(comparison: Comparison) -> bool:
    """Both sides need the same diseases, classes and currency."""
    if not comparison.tallies or any(side.accounts is None for side in comparison.tallies[0]):
        return False
    rules = [side.checked_parameters() for side in (comparison.base, comparison.other)]
    return len({(each.disease_names, len(each.classes), each.health.currency) for each in rules}) == 1


@dataclass(frozen=True)
class Valuation:
    """The other scenario less the base, for the health system, from the start to `until` or to the end."""

    comparison: Comparison
    until: int | None = None

    def __post_init__(self) -> None:
        if not can_be_valued(self.comparison):
            raise InputError(
                "a value needs the same diseases and currency on both sides. A [health] table gives them."
            )
        Selection(year=self.until).check_year(self.comparison.years[0], self.comparison.years[-1])

    @property
    def year(self) -> int:
        return self.comparison.years[-1] if self.until is None else self.until

    @property
    def health(self) -> Health:
        health: Health = self._rules.health
        return health

    @property
    def discount_rate(self) -> float:
        return float(self._rules.discount_rate)

    @property
    def measures(self) -> list[str]:
        return ["people_reached", *(f"{name}_cases" for name in self.health.diseases), "qalys", *COSTS]

    @cached_property
    def start(self) -> int:
        """The step at which the sides first differ. Discounting counts from it."""
        base, other, years = self.comparison.base, self.comparison.other, self.comparison.years
        starts = [each.entry.from_year for each in only_in(base, other) + only_in(other, base)]
        first = years[0] if differing_parameters(base, other) else min(starts, default=years[0])
        return next((year for year in years if year >= first), years[-1])

    def table(self, sex: str = "all", group: Group = "all", cohorts: str = "all") -> pd.DataFrame:
        """The table of value.csv. With `cohorts="inherited"`, only what would vanish if nothing were passed on."""
        years = sorted({*self.comparison.years, self.year})
        sums = np.stack([self.sums(years, each, sex, group, cohorts) for each in (False, True)], axis=-1)
        keys = pd.MultiIndex.from_product(
            [years, self.measures, [False, True]], names=["year", "measure", "discounted"]
        )
        ends = (each.ravel().round(2) + 0.0 for each in self.comparison.kind.summary(sums))
        return keys.to_frame(index=False).assign(**dict(zip(_ENDS, ends, strict=True)))

    def by_group(self) -> pd.DataFrame:
        """The same for each sex, each class and the inherited part."""
        asked = [(sex, group, "all") for sex, group in self.comparison.groups] + [("all", "all", INHERITED)]
        tables = [self.table(*each).assign(sex=each[0], group=each[1], cohorts=each[2]) for each in asked]
        return pd.concat(tables, ignore_index=True)[
            ["year", "measure", "discounted", "sex", "group", "cohorts", *_ENDS]
        ]

    @cached_property
    def draws(self) -> pd.DataFrame:
        """Each pair's discounted sums, and its `net_benefit` at the scenario's threshold."""
        return self._with_repeats.head(len(self.comparison.tallies))

    def summary(self) -> dict[str, float]:
        """Discounted. The cost of a QALY is a ratio of means, negative for a saving and empty without a gain."""
        found: dict[str, float] = {}
        for name in ("qalys", "net_costs", "net_benefit"):
            ends = self.comparison.kind.summary(self._with_repeats[[name]].to_numpy())
            found |= {
                name + suffix: end.item() for suffix, end in zip(("", "_low", "_high"), ends, strict=True)
            }
        return found | {
            "cost_per_qaly": found["net_costs"] / found["qalys"] if found["qalys"] > 0 else np.nan,
            "threshold": self.health.worth_of_a_qaly,
            "chance_cost_effective": float((self.draws["net_benefit"] > 0).mean()),
        }

    def acceptability(self) -> pd.DataFrame:
        """For each `threshold`, the share of the pairs in which the QALYs are worth their net cost."""
        thresholds = (_THRESHOLDS * self.health.worth_of_a_qaly).round(6)
        worth_it = np.outer(thresholds, self.draws["qalys"]) > self.draws["net_costs"].to_numpy()
        return pd.DataFrame({"threshold": thresholds, "chance_cost_effective": worth_it.mean(axis=1)})

    def influence(self) -> "pd.Series[float]":
        """For each source of doubt, largest first, its share of the variance of the net benefit."""
        return shares_of_variance(
            [self.comparison.base, self.comparison.other], self.draws["net_benefit"].to_numpy()
        )

    def sums(
        self,
        years: Sequence[int],
        discounted: bool,
        sex: str = "all",
        group: Group = "all",
        cohorts: str = "all",
    ) -> Floats:
        """By pair, year and measure. All that happens between two steps is discounted from their middle."""
        by_step = self._by_step(False, sex, group)
        if cohorts == INHERITED:
            by_step = by_step - self._by_step(bool(self.comparison.passing_nothing_on), sex, group)
        began = np.array(self.comparison.years) - YEARS_PER_STEP
        weights = (np.subtract.outer(np.array(years), began) / YEARS_PER_STEP).clip(0, 1)
        return np.asarray(
            weights
            / (1 + discounted * self.discount_rate) ** (began + YEARS_PER_STEP / 2 - self.start)
            @ by_step
        )

    @cached_property
    def _rules(self) -> Any:
        return self.comparison.base.checked_parameters()

    @cached_property
    def _with_repeats(self) -> pd.DataFrame:
        sums = pd.DataFrame(self.sums([self.year], True)[:, 0], columns=self.measures)
        return sums.assign(net_benefit=self.health.worth_of_a_qaly * sums["qalys"] - sums["net_costs"])

    @cached_property
    def _known(self) -> dict[tuple[bool, str, Group], Floats]:
        return {}

    def _by_step(self, is_direct: bool, sex: str, group: Group) -> Floats:
        if (key := (is_direct, sex, group)) not in self._known:
            pairs = self.comparison.passing_nothing_on if is_direct else self.comparison.every_pair
            self._known[key] = self._summed(pairs, sex, group)
        return self._known[key]

    def _summed(self, pairs: Pairs, sex: str, group: Group) -> Floats:
        selection, steps = Selection("all", sex, None, group), len(self.comparison.years)

        def chosen(side: Tallies) -> Floats:
            assert side.accounts is not None
            cells = side.of_selected(side.accounts[:steps], selection)
            return side.scale * cells.reshape(steps, -1, cells.shape[-1])

        base, other = (np.array(list(map(chosen, sides))) for sides in zip(*pairs, strict=True))
        more = other - base
        a_year_costs = base[..., CARE] / np.maximum(base[..., YEARS], 1e-9)
        added, total = (more[..., YEARS] * a_year_costs).sum(axis=2), np.moveaxis(more.sum(axis=2), -1, 0)
        measures = (
            total[REACHED],
            *total[len(FIELDS) :],
            total[QALYS],
            total[POLICY],
            total[CARE],
            added,
            total[POLICY] + total[CARE],
        )
        return np.stack(measures, axis=-1)


def rank_policies(valuations: Sequence[Valuation]) -> pd.DataFrame:
    """Each one's `summary` against the base: first those that save money, then by the cost of a QALY."""
    table = pd.DataFrame([{"policy": each.comparison.other.name} | each.summary() for each in valuations])
    order = table.assign(cost=table["cost_per_qaly"].clip(0)).sort_values(
        ["cost", "net_benefit"], ascending=[True, False]
    )
    return table.loc[order.index].reset_index(drop=True)
