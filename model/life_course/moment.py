"""What every event of one step needs to know."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.terms_by_age import TermsByAge
from kinweight.model.life_course.bmi_coefficients import Coefficients, coefficients
from kinweight.model.life_course.demography.stylised import Demography
from kinweight.model.life_course.events.deaths.mortality_by_bmi import GradedMortality
from kinweight.model.life_course.events.diseases.rates import DiseaseRates
from kinweight.model.life_course.events.peers.friends import FriendGenerator
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records.accounts import Prices, prices_of
from kinweight.model.shared.streams import stream


@dataclass(frozen=True)
class Moment:
    parameters: LifeCourseParameters
    seed: int
    step: int
    demography: Demography
    mortality: GradedMortality
    diseases: DiseaseRates | None = None
    friend_generator: FriendGenerator | None = None
    give_agents: Callable[[Cohort, Integers | None], None] | None = None
    """Makes a `Person` for each newcomer, if the run has them."""
    just_before: bool = False
    """The same step, but with nothing starting or ending at it."""

    @property
    def year(self) -> int:
        return self.parameters.year_of(self.step)

    @cached_property
    def rules(self) -> LifeCourseParameters:
        return self.past_rules if self.just_before else self.parameters.in_force(self.year)

    @cached_property
    def past_rules(self) -> LifeCourseParameters:
        """Those of the five years that lead up to this step."""
        return self.parameters.in_force(self.year - YEARS_PER_STEP)

    @cached_property
    def coefficients(self) -> Coefficients:
        return coefficients(self.rules, self.year)

    @cached_property
    def terms(self) -> TermsByAge:
        return self._terms_under(self.coefficients)

    @cached_property
    def usual_terms(self) -> TermsByAge:
        """As they would be without any intervention."""
        if self.rules is self.parameters:
            return self.terms
        return self._terms_under(coefficients(self.parameters, self.year))

    @cached_property
    def shifts(self) -> list[tuple[int, Intervention, int]]:
        return self.parameters.shifts

    @cached_property
    def survival(self) -> Floats:
        """The life table's, on the way to this step."""
        return self.demography.survival(self.step, self.past_rules)

    @property
    def prices(self) -> Prices:
        return prices_of(self.parameters)

    @property
    def has_intervened(self) -> bool:
        return any(entry.from_year <= self.year for entry in self.parameters.interventions)

    def applies(self, entry: Intervention) -> bool:
        return entry.applies_in(self.year - YEARS_PER_STEP * self.just_before)

    def stream(self, process: str, *keys: int) -> np.random.Generator:
        return stream(self.seed, process, *keys)

    def _terms_under(self, table: Coefficients) -> TermsByAge:
        # Those who have died stay dead when the rule that took them is switched off.
        if self.parameters.ever_sets("bmi_mortality", until=self.year - YEARS_PER_STEP):
            table = self.mortality.made_up_for(table, self.parameters, self.step)
        return table.terms
