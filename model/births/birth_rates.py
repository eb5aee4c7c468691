"""m1: a Poisson regression of a woman's births in a year, pared down by backward selection."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import chdtrc
from threadpoolctl import threadpool_limits

from kinweight.agents.arrays import Floats
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.regression import independent_columns

_KEPT_BELOW_P = 0.1
_POWERS = {"age": 4, "bmi": 4, "children_before": 4, "born_last_year": 2}
# Centre and scale, which keep fourth powers well conditioned. BMI is centred at 25, as in the paper.
_SCALES = {"age": (27, 10), "bmi": (25, 10), "children_before": (0, 2), "born_last_year": (0, 1)}
_INCOME_CUTS = (25_000, 75_000)
_HIGH_SCHOOL_YEARS = 12
_MOST_ETHNIC_GROUPS = 10

# A product of covariates, each with its power. () is the intercept.
Term = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Covariates:
    """How a panel's columns enter the regression."""

    limits: dict[str, tuple[float, float]]
    levels: dict[str, list[str]]
    schooling_cut: float

    @classmethod
    def of(cls, panel: pd.DataFrame) -> "Covariates":
        # Fourth powers run wild beyond the data, so the rarest values count as the last common one.
        limits = {
            name: (float(panel[name].quantile(0.005)), max(float(panel[name].quantile(0.995)), 1))
            for name in _POWERS
        }
        limits["age"] = panel["age"].min(), panel["age"].max()
        schooling = panel.get("education", pd.Series([0]))
        cut = (
            _HIGH_SCHOOL_YEARS
            if schooling.max() > _HIGH_SCHOOL_YEARS
            else (schooling.min() + schooling.max()) / 2
        )
        groups = cls(limits, {}, cut).grouped(panel)
        levels = {name: groups[name].astype(object).value_counts().index.tolist() for name in groups.columns}
        if len(levels.get("ethnicity", [])) > _MOST_ETHNIC_GROUPS:
            raise InputError(
                f"ethnicity has {len(levels['ethnicity'])} groups. Allowed: up to {_MOST_ETHNIC_GROUPS}."
            )
        return cls(limits, {name: found for name, found in levels.items() if len(found) > 1}, cut)

    def grouped(self, panel: pd.DataFrame) -> pd.DataFrame:
        groups = panel[[name for name in ("income", "education", "ethnicity") if name in panel]].copy()
        if "income" in groups:
            bands = (panel["income"] >= _INCOME_CUTS[0]).astype(int) + (panel["income"] > _INCOME_CUTS[1])
            groups["income"] = pd.Categorical.from_codes(bands, pd.Index(["low", "middle", "high"]))
        if "education" in groups:
            has_more = (panel["education"] > self.schooling_cut).astype(int)
            groups["education"] = pd.Categorical.from_codes(has_more, pd.Index(["less", "more"]))
        return groups

    def scaled(self, name: str, values: Floats) -> Floats:
        centre, scale = _SCALES[name]
        return np.asarray((np.clip(values, *self.limits[name]) - centre) / scale)

    def columns(self, panel: pd.DataFrame, terms: list[Term]) -> dict[Term, dict[str, Floats]]:
        """Each term's columns of the design matrix, by name."""
        groups = self.grouped(panel.filter(list(dict(itertools.chain(*terms)))))
        factors: dict[tuple[str, int], dict[str, Floats]] = {}
        for name, power in set(itertools.chain(*terms)):
            if name in _POWERS:
                label = name + (f"^{power}" if power > 1 else "")
                factors[name, power] = {label: self.scaled(name, panel[name].to_numpy(dtype=float)) ** power}
            else:
                factors[name, power] = {
                    f"{name}={v}": np.asarray(groups[name] == v, dtype=np.float64)
                    for v in self.levels[name][1:]
                }
        ones = np.ones(len(panel))
        return {
            term: {
                ":".join(label for label, _ in parts) or "intercept": np.asarray(
                    math.prod((v for _, v in parts), start=ones)
                )
                for parts in itertools.product(*(factors[factor].items() for factor in term))
            }
            for term in terms
        }

    def all_terms(self) -> list[Term]:
        """Polynomials and all pairwise interactions, with every power of age by BMI and by income, as in Table 1."""
        names = [*_POWERS, *self.levels]
        terms: list[Term] = [(), *(((n, k + 1),) for n in names for k in range(_POWERS.get(n, 1)))]
        for first, second in itertools.combinations(names, 2):
            powers = _POWERS["age"] if first == "age" and second in ("bmi", "income") else 1
            terms += [((first, k + 1), (second, 1)) for k in range(powers)]
        return terms


@dataclass(frozen=True)
class BirthRates:
    """A fitted m1. `table` has the `estimate` and `standard_error` of each column."""

    covariates: Covariates
    terms: list[Term]
    table: pd.DataFrame

    def log_rate(self, panel: pd.DataFrame, terms: list[Term] | None = None) -> Floats:
        """The log of expected births in each row, or the part of it that some terms give."""
        total, estimates = np.zeros(len(panel)), self.table["estimate"].to_dict()
        for columns in self.covariates.columns(panel, self.terms if terms is None else terms).values():
            for label, values in columns.items():
                total += estimates.get(label, 0.0) * values
        return total


def has_bmi(term: Term) -> bool:
    return any(name == "bmi" for name, _ in term)


# On one thread, sums come out the same on any machine, and parallel runs do not fight over cores.
@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def fit_birth_rates(
    panel: pd.DataFrame, covariates: Covariates, terms: list[Term], select: bool
) -> BirthRates:
    """Fit these terms. With `select`, drop the weakest until each has p < 0.1 or is needed by another."""
    births = panel["births"].to_numpy(dtype=float)
    by_term = covariates.columns(panel, terms)
    design = {label: values for columns in by_term.values() for label, values in columns.items()}
    # Judged on the years with a birth: a column that they cannot pin down would run off to minus infinity.
    labels = independent_columns({label: values[births > 0] for label, values in design.items()})
    kept = {
        term: own
        for term, columns in by_term.items()
        if (own := [label for label in columns if label in labels])
    }
    estimates = pd.Series(0.0, labels)
    estimates["intercept"] = math.log(births.mean())
    while True:
        labels = list(itertools.chain(*kept.values()))
        estimates, covariance = _maximise(
            births, np.array([design[label] for label in labels]).T, estimates[labels]
        )
        free = (
            [term for term in kept if term and not any(_needs(other, term) for other in kept)]
            if select
            else []
        )
        p_values = {
            term: _wald_p(estimates[kept[term]], covariance.loc[kept[term], kept[term]]) for term in free
        }
        weakest = max(p_values, key=p_values.__getitem__, default=())
        if p_values.get(weakest, 0) < _KEPT_BELOW_P:
            table = pd.DataFrame({"estimate": estimates, "standard_error": np.sqrt(np.diag(covariance))})
            return BirthRates(covariates, list(kept), table)
        # Start the next fit from where the others would move to without this term.
        gone = kept.pop(weakest)
        estimates -= (
            covariance[gone].to_numpy() @ np.linalg.lstsq(covariance.loc[gone, gone], estimates[gone])[0]
        )


def _needs(term: Term, part: Term) -> bool:
    """The hierarchy principle: a term keeps its lower powers and its main effects in the model."""
    return term != part and all(dict(term).get(name, 0) >= power for name, power in part)


def _wald_p(estimates: "pd.Series[float]", covariance: pd.DataFrame) -> float:
    values = estimates.to_numpy()
    return float(chdtrc(len(values), values @ np.linalg.lstsq(covariance, values)[0]))


def _maximise(
    births: Floats, matrix: Floats, start: "pd.Series[float]"
) -> tuple["pd.Series[float]", pd.DataFrame]:
    """Trust-region Newton steps: plain ones diverge on sparse panels, and statsmodels' IRLS is too slow to repeat."""

    def rates(estimates: Floats) -> tuple[Floats, Floats]:
        log_rate = matrix @ estimates
        return log_rate, np.exp(np.minimum(log_rate, 30))

    def cost(estimates: Floats) -> tuple[float, Floats]:
        log_rate, rate = rates(estimates)
        return float((rate - births * log_rate).sum()), matrix.T @ (rate - births)

    def curvature(estimates: Floats) -> Floats:
        weighted = matrix * np.sqrt(rates(estimates)[1])[:, None]
        return weighted.T @ weighted

    found = minimize(
        cost, start.to_numpy(), jac=True, hess=curvature, method="trust-exact", options={"gtol": 1e-3}
    )
    covariance = np.linalg.pinv(curvature(found.x), hermitian=True)
    return pd.Series(found.x, start.index), pd.DataFrame(covariance, start.index, start.index)
