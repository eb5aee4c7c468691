"""How cohorts fall into crowds, and whether sides share their start, must change nothing."""

import numpy as np
import pytest

from kinweight.agents import Person, crowd
from kinweight.batch import Scenario, load_scenario, with_policy
from kinweight.batch.running.replicates import whole_run
from kinweight.model import LifeCourseModel

SHIFTS = [
    {"from_year": 2025, "from_age": 20, "from_bmi": 30, "coverage": 0.4, "bmi_shift": -3, "fade": 0.05},
    {"from_year": 2025, "until_year": 2030, "until_age": 14, "crs_shift": -0.4, "fade": 0.02},
    {"from_year": 2030, "until_age": 9, "sex": "female", "group": "lower", "bmi_shift": -1, "lasting": True},
]
COUNTRY = load_scenario("united-states").with_parameters(population=1500, steps=5)
STYLISED = {
    "population": 1500, "start_year": 2020, "steps": 8, "skew": {15: 0, 20: 0.05}, "bmi_persistence": 0.8,
    "partner_sharing": 0.2, "obesity_hazard_ratio": 1.3, "maternal_effect": 0.1, "mating_by": "bmi",
}  # fmt: skip
SCENARIOS = {
    "stylised": Scenario(STYLISED | {"interventions": SHIFTS}),
    "shifts": COUNTRY.with_parameters(interventions=SHIFTS),
    "drug": with_policy(COUNTRY, "glp-1"),
    "tax": with_policy(COUNTRY, "sugar-tax"),
}


def assert_same(first, second):
    for one, two in (
        (first.tallies(), second.tallies()),
        (first.tallies().just_before(), second.tallies().just_before()),
    ):
        for name in ("counts", "diseases", "accounts"):
            if (table := getattr(one, name)) is not None:
                np.testing.assert_allclose(getattr(two, name), table, rtol=1e-11, atol=1e-9)
    assert first.living()["person_id"].tolist() == second.living()["person_id"].tolist()


@pytest.mark.parametrize("expected", [False, True])
@pytest.mark.parametrize("name", SCENARIOS)
def test_cohorts_give_the_same_together_as_alone(name, expected, monkeypatch):
    together = whole_run(SCENARIOS[name], _expected=expected)
    assert len(list(crowd.crowds(together.society.cohorts))) <= 2
    monkeypatch.setattr(crowd, "LARGEST_JOINED", -1)
    alone = whole_run(SCENARIOS[name], _expected=expected)
    assert len(list(crowd.crowds(alone.society.cohorts))) >= 20
    assert_same(together, alone)


@pytest.mark.parametrize(
    ("changes", "is_shared"),
    [
        ({"interventions": SHIFTS, "passed_on": 0.5}, True),
        ({"interventions": [{"from_year": 2020, "bmi_shift": -1}]}, False),
        ({"interventions": [{"from_year": 2030, "parameters": {"bmi_mortality": 0.2}}]}, False),
        ({"bmi_mortality": 0.2}, False),
    ],
)
def test_a_side_gives_the_same_from_a_shared_start(changes, is_shared):
    start, side = COUNTRY.build(_expected=True), COUNTRY.with_parameters(**changes)
    shared = whole_run(side, _expected=True, _start=start)
    assert (shared.society.counts[0] is start.society.counts[0]) == is_shared
    assert_same(whole_run(side, _expected=True), shared)
    assert_same(whole_run(COUNTRY, _expected=True), whole_run(COUNTRY, _expected=True, _start=start))


def test_what_a_person_does_on_dying_is_not_lost():
    class Devoted(Person):
        def remove(self):
            partner = self.partner
            super().remove()
            if partner and partner.alive:
                partner.remove()

    model = LifeCourseModel(population=1000, steps=4, person_class=Devoted, rng=1)
    model.run_model()
    assert model.people == len(model.agents)
