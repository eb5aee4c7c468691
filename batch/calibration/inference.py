"""Approximate Bayesian calibration in waves. It knows the model only as a function from parameters to figures.

Each wave simulates parameters that are still plausible, and fits a quadratic surface to each figure. Draws are then
accepted by their distance from the targets on that surface, which costs nothing to ask and averages out chance.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.model.shared.errors import InputError

WAVES = 3
NOISE_RUNS = 24
_PARTICLES, _MOVES = 2000, 12
# Later waves cover twice the posterior's width, so that the surface is known on every side of it.
_WIDER = 4.0
# Parameters are ruled out where an earlier wave's squared distance exceeds its best by this, and by two a dimension.
_IMPLAUSIBLE = 16.0

# From points of the unit cube, which are uniform under the prior, to parameters; a row each.
Prior = Callable[[Floats], Floats]
# From a name for the batch and its parameters to their figures. A run without a result is NaN.
Simulate = Callable[[str, Floats], Floats]


@dataclass(frozen=True)
class Posterior:
    draws: Floats
    least_distance: float
    """The smallest sum of squared standardised misses. Where the model fits, it is about chi-squared."""


class _Surface:
    def __init__(self, parameters: Floats, figures: Floats) -> None:
        self._centre, self._width = parameters.mean(axis=0), parameters.std(axis=0) + 1e-12
        design = self._design(parameters)
        self._coefficients, _, rank, _ = np.linalg.lstsq(design, figures, rcond=1e-6)
        misses = figures - design @ self._coefficients
        self.residual = misses.T @ misses / (len(design) - rank)
        self.own_error = self.residual * rank / len(design)

    def _design(self, parameters: Floats) -> Floats:
        columns = [np.ones(len(parameters)), *((parameters - self._centre) / self._width).T]
        return np.column_stack([a * b for a, b in itertools.combinations_with_replacement(columns, 2)])

    def distance(self, targets: Floats, covariance: Floats) -> Callable[[Floats], Floats]:
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        return lambda parameters: (
            ((self._design(parameters) @ self._coefficients - targets) @ whitening) ** 2
        ).sum(axis=1)


def runs_per_wave(parameters: int) -> int:
    return max(60, 3 * (parameters + 1) * (parameters + 2))


def infer(
    prior: Prior,
    dimensions: int,
    simulate: Simulate,
    targets: Floats,
    errors: Floats,
    runs: int,
    rng: np.random.Generator,
) -> Posterior:
    from scipy.stats import qmc

    design = prior(qmc.LatinHypercube(dimensions, rng=rng).random(runs))
    parameters, figures = np.empty((0, design.shape[1])), np.empty((0, len(targets)))
    limits: list[tuple[Callable[[Floats], Floats], float]] = []

    def excess(points: Floats) -> Floats:
        """By how much earlier waves rule the points out."""
        return sum(
            (np.maximum(distance(points) - most, 0) for distance, most in limits), np.zeros(len(points))
        )

    def sample(distance: Callable[[Floats], Floats], softening: float) -> Floats:
        return prior(
            _tempered(
                lambda unit: distance(points := prior(unit)) / (2 * softening) + excess(points),
                dimensions,
                rng,
            )
        )

    for wave in range(1, WAVES + 1):
        found = simulate(f"wave-{wave}", design)
        usable = np.isfinite(found).all(axis=1)
        if usable.sum() < (design.shape[1] + 1) * (design.shape[1] + 2):
            raise InputError(
                f"only {usable.sum()} of {runs} runs gave every target. Narrow the priors, use more people, or leave "
                "out targets that nobody in the run has."
            )
        # The prior's runs lie too far apart to say much about the surface near the posterior.
        kept = (excess(parameters) == 0) & (wave > 2)
        parameters, figures = (
            np.vstack([parameters[kept], design[usable]]),
            np.vstack([figures[kept], found[usable]]),
        )
        surface = _Surface(parameters, figures)
        rough = surface.distance(targets, np.diag(errors**2 + np.diag(surface.residual)))
        design = sample(rough, _WIDER)
        limits.append((rough, rough(design).min() + _IMPLAUSIBLE + 2 * dimensions))
        design = design[:runs]

    # Chance in the simulation is no doubt about the parameters. What else the surface misses is.
    nearest = parameters[rough(parameters).argmin()]
    repeated = simulate("noise", np.tile(nearest, (NOISE_RUNS, 1)))
    repeated = repeated[np.isfinite(repeated).all(axis=1)]
    noise = repeated.var(axis=0, ddof=1) if len(repeated) > 1 else 0
    misfit = np.maximum(np.diag(surface.residual) - noise, 0)
    distance = surface.distance(targets, np.diag(errors**2 + misfit) + surface.own_error)
    draws = sample(distance, 1)
    return Posterior(draws, float(distance(draws).min()))


def _tempered(cost: Callable[[Floats], Floats], dimensions: int, rng: np.random.Generator) -> Floats:
    """Points of the unit cube with density exp(-cost), in random order, by sequential Monte Carlo."""
    points = rng.random((_PARTICLES, dimensions))
    costs, power = cost(points), 0.0
    while power < 1:
        # The longest step that leaves half of the particles in effect.
        step = 1 - power
        while (weights := np.exp(-step * (costs - costs.min()))).sum() ** 2 < _PARTICLES / 2 * (
            weights**2
        ).sum():
            step *= 0.7
        power = 1.0 if step == 1 - power else power + step
        chosen = rng.choice(_PARTICLES, _PARTICLES, p=weights / weights.sum())
        points, costs = points[chosen], costs[chosen]
        for _ in range(_MOVES):
            # The difference of two other particles has the posterior's own shape.
            jumps = (points[rng.permutation(_PARTICLES)] - points[rng.permutation(_PARTICLES)]) / np.sqrt(
                dimensions
            )
            tried = points + jumps * rng.random((_PARTICLES, 1)) * 1.6
            inside = ((tried >= 0) & (tried < 1)).all(axis=1)
            tried_costs = cost(np.where(inside[:, None], tried, points))
            moved = inside & (rng.exponential(size=_PARTICLES) > power * (tried_costs - costs))
            points[moved], costs[moved] = tried[moved], tried_costs[moved]
    return points
