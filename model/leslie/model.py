"""The matrix model: category shares, projected by mating, fertility and heredity matrices."""

from typing import Any

import numpy as np

from kinweight.model.generations import rules, sample
from kinweight.model.generations.base import ByGeneration
from kinweight.model.generations.parameters import LeslieParameters
from kinweight.model.leslie.density import Density


class LeslieModel(ByGeneration[LeslieParameters]):
    """Shares of the four BMI categories by generation. Keywords are `LeslieParameters` and a seed."""

    name = "leslie"
    parameter_class = LeslieParameters

    def __init__(self, *, rng: Any = None, run_seed: int | None = None, **kwargs: Any) -> None:
        super().__init__(rng=rng, run_seed=run_seed, **kwargs)
        self._shares = np.array(self.parameters.founder_shares)
        self._scores: Density | sample.Generation | None = None
        if self.parameters.inheritance == "polygenic" and self.parameters.solver == "exact":
            self._scores = Density.of_founders(self.parameters)
        elif self.parameters.inheritance == "polygenic":
            self._scores = sample.founders(self.parameters, self.run_seed)
            self._shares = self._scores.shares()
        self._collect()

    def step(self) -> None:
        """One generation passes."""
        if not self._begin_step():
            return
        parents, parameters = self._scores, self.parameters
        if isinstance(parents, Density):
            self._scores = parents.children(rules.penetrance(parameters, self.generation - 1), parameters)
        elif parents is None:
            heredity = rules.mendelian_heredity(parameters.dominance)
            self._shares = rules.next_shares(self._shares, heredity, parameters)
        else:
            self._scores, mothers, fathers = sample.next_generation(parents, parameters, self.run_seed)
            heredity = sample.observed_heredity(
                parents.category[mothers], parents.category[fathers], self._scores
            )
            self._shares = rules.next_shares(self._shares, heredity, parameters)
        self._collect()

    def _collect(self) -> None:
        if isinstance(self._scores, Density):
            self._add_row(self._scores.statistics(rules.penetrance(self.parameters, self.generation)))
        else:
            of_sample = {} if self._scores is None else self._scores.statistics(self.parameters)
            self._add_row(of_sample | rules.share_statistics(self._shares))
