"""Equilibria of the diet model's shares, their stability, and the rates that give a chosen prevalence."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, root

from kinweight.agents.arrays import Floats
from kinweight.model.diet.equations import diet_system
from kinweight.model.diet.parameters import COMPARTMENTS, DietParameters
from kinweight.model.shared.equations import Flows, allele_frequency, change_in_shares
from kinweight.model.shared.errors import InputError, shown

_STARTS_PER_FACE = 12
_ZERO_EIGENVALUE = 1e-9
_SAME_POINT = 1e-3


def find_equilibria(parameters: DietParameters) -> pd.DataFrame:
    """A row for each equilibrium that a search from many starts finds, with the Jacobian's eigenvalues per year.

    `stability` is `undecided` when the largest is zero: the linear terms then cannot tell.
    """
    flows, _ = diet_system(parameters)
    used = parameters.compartments
    found: list[Floats] = []
    for point in _roots(flows, used):
        if all(np.abs(point - other).max() > _SAME_POINT for other in found):
            found.append(point)
    rows = []
    for point in found:
        eigenvalues = np.sort_complex(np.linalg.eigvals(_jacobian(flows, point, used)))[::-1]
        largest = eigenvalues[0].real
        rows.append(
            {
                "stability": "undecided"
                if abs(largest) < _ZERO_EIGENVALUE
                else "stable"
                if largest < 0
                else "unstable",
                "obesity": point[6:].sum(),
                "allele_frequency": allele_frequency(point.reshape(3, 3).sum(axis=0)),
                "growth_rate": flows(point).sum(),
                **{COMPARTMENTS[k]: point[k] for k in used},
                **{f"eigenvalue_{n}": value.real for n, value in enumerate(eigenvalues, start=1)},
                **{f"imaginary_{n}": value.imag for n, value in enumerate(eigenvalues, start=1)},
            }
        )
    return pd.DataFrame(rows)


def rates_for_prevalence(prevalence: float, betas: Iterable[float], **parameters: Any) -> pd.DataFrame:
    """For each beta, the gamma at which case 3 settles at `prevalence`; NaN where none up to 2 does."""
    if not (isinstance(prevalence, int | float) and 0 < prevalence < 1):
        raise InputError(f"prevalence cannot be {shown(prevalence)}. Allowed: a share between 0 and 1.")
    rows = []
    for beta in betas:
        base = DietParameters.checked({**parameters, "case": 3, "beta": beta})

        def excess(gamma: float, base: DietParameters = base) -> float:
            point = next(_roots(diet_system(base.replaced(gamma=gamma))[0], base.compartments, False), None)
            return np.nan if point is None else float(point[6:].sum() - prevalence)

        rows.append({"beta": beta, "gamma": brentq(excess, 0, 2) if excess(0) >= 0 >= excess(2) else np.nan})
    return pd.DataFrame(rows)


def _roots(flows: Flows, used: list[int], on_edges: bool = True) -> Iterator[Floats]:
    # Populations of one genotype come first: roots there are degenerate, and are found exactly only on that face.
    edges = [[k for k in used if k % 3 == genotype] for genotype in (0, 2)] if on_edges else []
    rng = np.random.default_rng(0)
    for face in [*edges, used]:

        def whole(free: Floats, face: list[int] = face) -> Floats:
            point = np.zeros(len(COMPARTMENTS))
            point[face] = [*free, 1 - free.sum()]
            return point

        def residual(free: Floats, face: list[int] = face) -> Floats:
            return change_in_shares(flows, whole(free, face))[face[:-1]]

        for start in rng.dirichlet(np.full(len(face), 0.7), _STARTS_PER_FACE)[:, :-1]:
            point = whole(root(residual, start, method="hybr", tol=1e-14).x if len(start) else start)
            if point.min() > -1e-9 and np.abs(change_in_shares(flows, point)).max() < 1e-13:
                yield np.maximum(point, 0)


def _jacobian(flows: Flows, point: Floats, used: list[int]) -> Floats:
    """Within the simplex, by complex steps, which are exact for these polynomials."""
    columns = []
    for k in used[:-1]:
        nudged: Any = point.astype(complex)
        nudged[k] += 1e-30j
        nudged[used[-1]] -= 1e-30j
        columns.append(change_in_shares(flows, nudged)[used[:-1]].imag / 1e-30)
    return np.column_stack(columns)
