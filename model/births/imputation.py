"""Fill missing values by chained equations with predictive mean matching, so that each is one that someone has."""

import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from kinweight.model.births.inputs import FERTILE_AGES, BirthData
from kinweight.model.births.panel import VARYING, with_earlier_births

_CYCLES = 10
_DONORS = 10
_LABELS = ["id", "family"]


def missing_counts(data: BirthData) -> dict[str, int]:
    """How many values there are to impute, by table and column."""
    panel = data.panel[data.panel["age"].between(*FERTILE_AGES)]
    tables = {
        "panel": panel.drop(columns="children_before", errors="ignore"),
        "families": data.families,
        "men": data.men,
    }
    return {
        f"{role} in {name}": int(count)
        for name, table in tables.items()
        if table is not None
        for role, count in table.isna().sum().items()
        if count
    }


@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def imputed(data: BirthData, rng: np.random.Generator) -> BirthData:
    """One completed copy. As in the paper, each table is imputed apart from the others."""
    men = None if data.men is None else _chained(data.men, rng)
    return BirthData(_imputed_panel(data.panel, rng), _chained(data.families, rng), men)


def _imputed_panel(panel: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """First what lasts in each woman, then her years given that: imputed singly, they would not be one life."""
    panel = panel.reset_index(drop=True)
    is_fertile = panel["age"].between(*FERTILE_AGES)
    years = with_earlier_births(panel.fillna({"births": 0})).assign(births=panel["births"])[is_fertile]
    roles = [role for role in VARYING if role in years]
    women = _chained(_women(years, roles), rng).loc[years["id"]].set_axis(years.index)
    age = (years["age"] - years["age"].mean()) / 10
    # Her total of births is left out: in the years that are known it would give the answer away.
    known = women.filter([*roles, "ethnicity"]).rename(columns={role: f"usual_{role}" for role in roles})
    known = known.assign(
        **{f"{role}_by_age": women[role] * age for role in roles},
        **{f"age_{power}": age**power for power in (1, 2, 3, 4)},
        children_before=years["children_before"],
        born_last_year=years["born_last_year"],
    )
    for role in ("births", *roles):
        known = _chained(known.assign(**{role: years[role]}), rng)
    filled = panel.fillna(known.filter(["births", *roles, "ethnicity"]))
    return with_earlier_births(filled.fillna({"births": 0}))[is_fertile]


def _women(years: pd.DataFrame, roles: list[str]) -> pd.DataFrame:
    """A row for each woman: how far she usually is from others of her age.

    Her births are among the predictors; without them, imputed BMI would dilute differential fertility.
    """
    measured = [*roles, "births"]
    apart = years[measured] - years.groupby("age")[measured].transform("mean")
    apart["births_by_age"] = apart["births"] * (years["age"] - years["age"].mean())
    women = apart.groupby(years["id"]).mean()
    by_woman = years.groupby("id")
    women = women.assign(age=by_woman["age"].mean(), children_before=by_woman["children_before"].first())
    return women.assign(ethnicity=by_woman["ethnicity"].first()) if "ethnicity" in years else women


def _chained(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each column with gaps is predicted from all the others, in turn."""
    gaps = [name for name in table.columns if table[name].isna().any()]
    if not gaps:
        return table
    from statsmodels.imputation.mice import MICEData

    numbers = table.drop(columns=_LABELS, errors="ignore")
    terms = {name: [name] for name in [*numbers.columns, "tie_break"]}
    if "ethnicity" in table:
        # Matching needs a number. In order of BMI, groups with near numbers are alike where it matters most.
        groups = table.groupby("ethnicity")[table.filter(like="bmi").columns[0]].mean().sort_values().index
        numbers["ethnicity"] = table["ethnicity"].map({group: code for code, group in enumerate(groups)})
        terms["ethnicity"] = [f"I(1.0 * (ethnicity == {code}))" for code in range(1, len(groups))]
    # Without noise, all who share a prediction would share the same few donors.
    numbers = numbers.astype(float).assign(tie_break=rng.standard_normal(len(table)))
    chain = MICEData(numbers, rng=rng)
    donors = min(_DONORS, int(numbers.count().min()))
    for name in gaps:
        formula = " + ".join(term for other in terms if other != name for term in terms[other])
        chain.set_imputer(name, formula, k_pmm=donors, perturbation_method="boot")
    with warnings.catch_warnings():
        # Predictors may repeat one another, which does no harm to a prediction.
        warnings.filterwarnings("ignore", ".*rank-deficient")
        chain.update_all(_CYCLES if len(gaps) > 1 else 1)
    filled = {name: chain.data[name].to_numpy() for name in gaps}
    if "ethnicity" in filled:
        filled["ethnicity"] = groups.to_numpy()[filled["ethnicity"].astype(int)]
    return table.assign(**filled)
