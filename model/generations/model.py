"""The same rules as the matrix model, on Mesa agents."""

from collections.abc import Mapping
from typing import Any, ClassVar

import mesa

from kinweight.agents.arrays import Integers
from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.mesa_versions import NoIdCounters
from kinweight.agents.person import collector_paused
from kinweight.model.generations import sample
from kinweight.model.generations.base import ByGeneration
from kinweight.model.generations.parameters import GenerationsParameters
from kinweight.model.shared.limits import check_agent_count, check_flag


class Adult(mesa.Agent):  # type: ignore[misc]
    """A member of the present generation, for inspection. `prs` and `bmi` are None under Mendelian rules."""

    _ids = NoIdCounters()

    def __init__(
        self, model: mesa.Model, people: sample.Generation, row: int, ids: tuple[int, int | None, int | None]
    ) -> None:
        super().__init__(model)
        self._people, self._row = people, row
        self.unique_id, self.mother_id, self.father_id = ids

    @property
    def sex(self) -> str:
        return "female" if self._people.female[self._row] else "male"

    @property
    def category(self) -> str:
        return CATEGORIES[self._people.category.item(self._row)]

    @property
    def prs(self) -> float | None:
        return None if self._people.prs is None else self._people.prs.item(self._row)

    @property
    def bmi(self) -> float | None:
        return None if self._people.bmi is None else self._people.bmi.item(self._row)


class GenerationsModel(ByGeneration[GenerationsParameters]):
    """People who pair, have children and are replaced by them.

    Keywords are `GenerationsParameters` and a seed. `track_agents=False` gives the same results without agents.
    """

    name = "generations"
    parameter_class = GenerationsParameters
    without_agents: ClassVar[Mapping[str, Any]] = {"track_agents": False}

    def __init__(
        self, *, rng: Any = None, run_seed: int | None = None, track_agents: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(rng=rng, run_seed=run_seed, **kwargs)
        check_flag("track_agents", track_agents)
        check_agent_count(self.parameters.population, track_agents)
        self.track_agents = track_agents
        self._people = sample.founders(self.parameters, self.run_seed)
        self._first_id = 1
        self._collect(None)

    def step(self) -> None:
        """One generation passes."""
        if not self._begin_step():
            return
        parents, parents_first_id = self._people, self._first_id
        self._people, mothers, fathers = sample.next_generation(parents, self.parameters, self.run_seed)
        self._first_id += len(parents)
        self._collect((mothers + parents_first_id, fathers + parents_first_id))

    def _collect(self, parent_ids: tuple[Integers, Integers] | None) -> None:
        people = self._people
        if self.track_agents:
            mothers, fathers = (
                ([None] * len(people),) * 2 if parent_ids is None else (ids.tolist() for ids in parent_ids)
            )
            with collector_paused():
                self.remove_all_agents()
                for row, parents in enumerate(zip(mothers, fathers, strict=True)):
                    Adult(self, people, row, (self._first_id + row, *parents))
        self._add_row({"people": len(people), **people.statistics(self.parameters)})
