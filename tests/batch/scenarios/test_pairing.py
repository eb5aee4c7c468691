import numpy as np
import pytest
from helpers import assert_share

from kinweight.batch import Scenario, compare
from kinweight.batch.scenarios.pairing import paired
from kinweight.model import LifeCourseModel

SHARED = {"from_year": 1950, "coverage": 0.5, "bmi_shift": 3.0}
NEW = {"from_year": 1980, "coverage": 0.5, "bmi_shift": 3.0}


def listing(*entries):
    return Scenario({"interventions": list(entries)})


def shifts(interventions):
    plain, changed = (
        LifeCourseModel(population=4000, rng=1, track_agents=False, interventions=listed).living()["bmi"]
        for listed in ([], interventions)
    )
    return (changed - plain).round(6)


def test_the_order_of_interventions_does_not_change_a_comparison():
    base = Scenario({"population": 1000, "steps": 8, "interventions": [SHARED]})
    above, below = (
        compare(base, base.with_parameters(interventions=listed), 2, jobs=1, outcome="mean_bmi")
        for listed in ([NEW, SHARED], [SHARED, NEW])
    )
    assert (above.pairs.query("year < 1980")["difference"].dropna() == 0).all()
    assert above.table["difference"].tolist() == pytest.approx(
        below.table["difference"].tolist(), nan_ok=True
    )
    assert (above.table.query("year == 1990 and age == 40")["difference"] > 0).all()
    assert below.other.parameters["interventions"] == [SHARED, NEW]


def test_a_resized_intervention_covers_the_same_people():
    resized = {**SHARED, "coverage": 0.25, "bmi_shift": 1.0}
    _, other = paired([listing(SHARED), listing(NEW, resized)])
    wide, narrow = shifts([SHARED]) > 0, shifts(other.parameters["interventions"]) > 0
    assert wide[narrow].all()
    assert_share(narrow, 0.25)


def test_look_alikes_are_independent_unless_they_name_one_draw():
    _, other = paired([listing(SHARED), listing(NEW, SHARED, SHARED)])
    assert_share(shifts(other.parameters["interventions"]) == 3, 0.5)
    named = {**SHARED, "draw": 7}
    assert shifts([named, named]).tolist() == shifts([{**named, "bmi_shift": 6.0}]).tolist()


DRUG = {"from_year": 2000, "from_bmi": 30, "bmi_shift": {"normal": [-4, 1]}}


@pytest.mark.parametrize(
    ("before", "other", "correlation"),
    [
        (DRUG, {**DRUG, "from_year": 2010, "coverage": 0.5}, 1),
        (DRUG, {**DRUG, "from_bmi": 0, "until_age": 14}, 0),
        (DRUG, {**DRUG, "bmi_shift": {"normal": [-1, 0.2]}}, 0),
        (
            {**DRUG, "bmi_shift": {"normal": [-4, 1], "key": "drug"}},
            {**DRUG, "from_bmi": 35, "bmi_shift": {"normal": [-1, 0.2], "key": "drug"}},
            1,
        ),
    ],
)
def test_two_sides_share_an_uncertain_size_only_if_it_is_the_same_unknown(before, other, correlation):
    earlier = {"from_year": 1960, "sex": "male", "bmi_shift": {"uniform": [0, 1]}}
    first, second = paired([listing(before), listing(earlier, other)])
    sizes = [[first.drawn(k)["intervention.1.bmi_shift"], *second.drawn(k).values()] for k in range(400)]
    assert np.corrcoef(np.transpose(sizes))[0, 1:] == pytest.approx([0, correlation], abs=4 / 20)


def test_a_distribution_stays_with_its_intervention_when_the_list_changes():
    scenario = listing(DRUG)
    moved = scenario.with_parameters(interventions=[NEW, *scenario.parameters["interventions"]])
    assert list(moved.uncertain) == ["intervention.2.bmi_shift"]
    assert "bmi_shift = {normal = [-4, 1]}" in moved.to_toml()
