"""The further runs, with drawn parameters, that give a single run its intervals."""

from dataclasses import replace

import numpy as np

from kinweight.batch.running.replicates import whole_run
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.bmi_coefficients import coefficients
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.totals import Tallies

_WITHOUT, _WITH = map(tally.FIELDS.index, ("normal", "obesity_under_40"))


def for_draws(scenario: Scenario) -> Scenario:
    """With a replicate for each draw. Diseases change no count, so they are left out."""
    drawn = replace(scenario.for_many_draws(counted=True), replicates=scenario.draws)
    return replace(drawn, parameters={**drawn.parameters, "health": "none"})


def tallies_of_draw(scenario: Scenario, replicate: int) -> Tallies:
    model = whole_run(scenario, replicate)
    assert isinstance(model, LifeCourseModel)
    tallies = model.tallies()
    return replace(
        tallies, on_the_curves=_on_the_curves(tallies, model.parameters) if scenario.is_projection else None
    )


def _on_the_curves(tallies: Tallies, parameters: LifeCourseParameters) -> Tallies:
    shares = np.array([coefficients(parameters.in_force(year), year).obesity().T for year in tallies.years])
    people = tallies.counts[..., tally.PEOPLE].sum(axis=(3, 4))
    counts = np.zeros((*people.shape, 1, len(tally.FIELDS)))
    counts[..., 0, _WITH], counts[..., 0, _WITHOUT] = people * shares, people * (1 - shares)
    return Tallies(tallies.start_year, counts, tallies.scale, tallies.classes)
