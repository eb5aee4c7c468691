"""Simulate births along the women's recorded lives, starting each without children."""

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats, Integers
from kinweight.model.births.birth_rates import BirthRates

# Far above any human rate; it only keeps a badly pinned-down polynomial from making births without end.
_MOST_LOG_RATE = 0.5
_OWN_BIRTHS = ("children_before", "born_last_year")


class Histories:
    """The log rate is a polynomial in a woman's own simulated births; its coefficients are worked out once."""

    def __init__(self, panel: pd.DataFrame, rates: BirthRates) -> None:
        self._covariates = rates.covariates
        self._woman, ids = pd.factorize(panel["id"])
        self._women = len(ids)
        ages = panel["age"].to_numpy()
        self._rows_by_age = [np.flatnonzero(ages == age) for age in np.arange(ages.min(), ages.max() + 1)]
        self._coefficients: dict[tuple[int, ...], Floats] = {}
        with_one_each = panel.assign(**dict.fromkeys(_OWN_BIRTHS, 1))
        for term in rates.terms:
            powers = tuple(dict(term).get(name, 0) for name in _OWN_BIRTHS)
            part = rates.log_rate(with_one_each, [term]) / self._product(powers, np.ones(1), np.ones(1))
            self._coefficients[powers] = self._coefficients.get(powers, 0) + part

    def simulate(self, rng: np.random.Generator) -> Integers:
        """The number of children born in each row of the panel."""
        births = np.zeros(len(self._woman), dtype=np.int64)
        so_far, last_year = np.zeros(self._women), np.zeros(self._women)
        for rows in self._rows_by_age:
            women = self._woman[rows]
            before, previous = so_far[women], last_year[women]
            log_rate = sum(
                part[rows] * self._product(powers, before, previous)
                for powers, part in self._coefficients.items()
            )
            births[rows] = rng.poisson(np.exp(np.minimum(log_rate, _MOST_LOG_RATE)))
            last_year[:] = 0
            last_year[women] = births[rows]
            so_far += last_year
        return births

    def _product(self, powers: tuple[int, ...], *own_births: Floats) -> Floats:
        product = np.ones(1)
        for name, power, values in zip(_OWN_BIRTHS, powers, own_births, strict=True):
            if power:
                product = product * self._covariates.scaled(name, values) ** power
        return product
