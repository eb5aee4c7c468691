"""Fit the contagion model to a series of prevalence by year."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from kinweight.agents.arrays import Floats
from kinweight.model.contagion.model import contagion_system
from kinweight.model.contagion.parameters import ContagionParameters
from kinweight.model.shared.equations import yearly_states
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.tables import check_series

MOST_SPAN = 500
# A change of a rate by a factor of e costs as much as missing one year by a tenth of a point.
_PULL = 0.001


def fit_contagion(series: Mapping[int, float]) -> dict[str, Any]:
    """Parameters for `ContagionModel` that follow a series of shares by year, by least squares.

    As in the paper, five values are free: k2, and both rates for AA and for the other two genotypes together.
    A series cannot tell them apart, so a slight pull picks the fit nearest to the published values.
    """
    with within("series"):
        table = check_series(dict(series), 0, 1)
        first, last = min(table), max(table)
        if len(table) < 3 or last - first > MOST_SPAN:
            raise InputError(f"give at least three years, at most {MOST_SPAN} years apart.")
    published = ContagionParameters()
    anchor = np.log([*published.contagion[1:], *published.spontaneous[1:], published.born_obese[1]])

    def parameters(logs: Floats) -> dict[str, Any]:
        beta, beta_high, eta, eta_high, k2 = np.exp(logs).tolist()
        return {
            "start_year": first,
            "start_obesity": table[first],
            "contagion": [beta, beta, beta_high],
            "spontaneous": [eta, eta, eta_high],
            "born_obese": [0.0, k2],
        }

    def misses(logs: Floats) -> Floats:
        states = yearly_states(*contagion_system(ContagionParameters.checked(parameters(logs))))
        path = [shares[3:].sum() for shares, _ in itertools.islice(states, last - first + 1)]
        return np.concatenate(
            [[path[year - first] - share for year, share in table.items()], _PULL * (logs - anchor)]
        )

    return parameters(least_squares(misses, anchor, bounds=(-25, 0), diff_step=np.full(len(anchor), 1e-6)).x)
