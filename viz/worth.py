"""What a what-if is worth, as text for the terminal, the report and the page."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from kinweight.agents.ages import AGES
from kinweight.batch.questions.changes import only_in
from kinweight.batch.questions.inheritance import INHERITED
from kinweight.batch.questions.value import COSTS, Valuation, rank_policies
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz.findings import groups_shown
from kinweight.viz.wording import amount, amount_with_interval, money, sign_of

_TITLES = {
    "people_reached": "People reached",
    "qalys": "QALYs",
    "policy_costs": "Cost of the policy",
    "health_care_costs": "Cost of health care",
    "costs_in_added_years": "Of that, in added years of life",
    "net_costs": "Net cost",
}


def verdict(value: Valuation) -> str:
    found, currency = value.summary(), value.health.currency
    qalys, costs = (_summarised(found, name, currency) for name in ("qalys", "net_costs"))
    ratio = cost_per_qaly(found["cost_per_qaly"], currency)
    outcome = f"which is {ratio} for each QALY" if found["cost_per_qaly"] > 0 else f"so it {ratio}"
    is_free = not value.draws["policy_costs"].any()
    return "No cost is given for the change itself, so it is taken to be free. " * is_free + (
        f"By {value.year} it would gain {qalys} quality-adjusted life-years (QALYs) at a net cost of {costs}, "
        f"{outcome}. "
        f"If a QALY is worth {money(found['threshold'], currency)}, it is cost-effective in "
        f"{found['chance_cost_effective']:.0%} of the runs."
    )


def cost_per_qaly(ratio: float, currency: str) -> str:
    return "gains no health" if math.isnan(ratio) else "saves money" if ratio <= 0 else money(ratio, currency)


def value_summary(value: Valuation) -> pd.DataFrame:
    """A row for each measure, undiscounted and discounted, and last the net benefit."""
    table, found = _as_text(value, value.table()), value.summary()
    wide = table.pivot(index="measure", columns="discounted", values="text").loc[value.measures]
    wide.loc[[name for name in value.measures if name not in ("qalys", *COSTS)], True] = ""
    wide = wide.rename(
        index=_title, columns={False: "Undiscounted", True: f"Discounted at {value.discount_rate:.1%}"}
    )
    wide.loc["Net benefit"] = "", _summarised(found, "net_benefit", value.health.currency)
    return wide.rename_axis(columns=None).reset_index(names="Measure")


def value_by_group(value: Valuation) -> pd.DataFrame:
    """Discounted QALYs and net costs. Groups differ in size, so QALYs are also given as a rate."""
    comparison, rows = value.comparison, []
    asked = {who: (sex, group, "all") for (sex, group), who in groups_shown(comparison).items()}
    for who, (sex, group, cohorts) in (
        asked | ({"Inherited part": ("all", "all", INHERITED)} if comparison.passing_nothing_on else {})
    ).items():
        table = _as_text(value, value.table(sex, group, cohorts)).query("discounted").set_index("measure")
        people = comparison.tallies[0][0].measure(Selection("all", sex, value.start, group))["people"].item()
        rate = amount(1000 * table["difference"]["qalys"] / people) if people else ""
        rows.append((who, table["text"]["qalys"], rate, table["text"]["net_costs"]))
    return pd.DataFrame(rows, columns=["Who", "QALYs", "For each 1,000 people", "Net cost"])


def ranking(values: Sequence[Valuation]) -> pd.DataFrame:
    currency, rows = values[0].health.currency, []
    for row in rank_policies(values).to_dict("records"):
        qalys, costs = (_summarised(row, name, currency) for name in ("qalys", "net_costs"))
        rows.append(
            (
                row["policy"],
                qalys,
                costs,
                cost_per_qaly(row["cost_per_qaly"], currency),
                f"{row['chance_cost_effective']:.0%}",
            )
        )
    at = f"Cost-effective at {money(values[0].health.worth_of_a_qaly, currency)}"
    return pd.DataFrame(rows, columns=["Policy", "QALYs", "Net cost", "Cost per QALY", at])


def what_matters_most(value: Valuation) -> list[str]:
    if not value.comparison.is_uncertain:
        return ["No input is marked uncertain, so the runs differ only by chance in the simulation."]
    if (shares := value.influence()).empty:
        return ["There are too few runs to tell which uncertain input matters most."]
    (first, share), *rest = shares.head(2).items()
    others = "".join(f" Next is {name} ({part:.0%})." for name, part in rest if part >= 0.1)
    return [
        f"The uncertain input that matters most is {first}, with {share:.0%} of the variance of the net "
        f"benefit.{others}"
    ]


def terms(value: Valuation) -> list[str]:
    """The perspective, the prices and the horizon."""
    entries = [each.entry for each in only_in(value.comparison.other, value.comparison.base)]
    is_cut = any(
        entry.from_age + value.year - min(entry.until_year, value.year) < AGES[-1] for entry in entries
    )
    return [
        f"Costs are those of the policy and of all health care, in {value.health.currency}. Costs and QALYs are summed "
        f"from {value.start} to {value.year}, and discounted by {value.discount_rate:.1%} a year."
        + f" Many of those who are reached are still alive in {value.year}, and their later gains are left out."
        * is_cut,
        "The risks, costs and losses of quality of life are associations with BMI and disease, which are taken "
        "as causal.",
    ]


def _summarised(summary: Mapping[Any, Any], name: str, currency: str) -> str:
    """One figure of `Valuation.summary`, with its interval."""
    sign = sign_of(currency) * (name != "qalys")
    return amount_with_interval(summary[name], summary[f"{name}_low"], summary[f"{name}_high"], sign)


def _title(measure: str) -> str:
    return _TITLES.get(measure, f"New cases of {measure.removesuffix('_cases').replace('_', ' ')}")


def _as_text(value: Valuation, table: pd.DataFrame) -> pd.DataFrame:
    rows, sign = table[table["year"] == value.year], sign_of(value.health.currency)
    figures = zip(rows["measure"], rows["difference"], rows["low"], rows["high"], strict=True)
    return rows.assign(
        text=[
            amount_with_interval(mean, low, high, sign * (name in COSTS)) for name, mean, low, high in figures
        ]
    )
