import gc
import weakref

import numpy as np
import pytest
from helpers import finished, last_row

from kinweight.agents import Person
from kinweight.model import InputError, LifeCourseModel

FIELDS = ("prs", "crs", "bmi", "age", "social_class", "sex", "category", "partner", "mother_id", "father_id")


def values(person):
    return [getattr(person, name) for name in FIELDS]


def test_agent_sets_agree_with_the_results():
    model = finished(population=3000, steps=8, track_agents=True)
    middle_aged = model.agents.select(lambda person: person.age == 40)
    assert len(model.agents) == model.people
    assert len(middle_aged) == last_row(model)["people"]
    assert middle_aged.agg("bmi", np.mean) == pytest.approx(last_row(model)["mean_bmi"])
    by_class = middle_aged.groupby("social_class").agg("crs", np.mean)
    assert by_class[1] == pytest.approx(last_row(model, group="upper")["mean_crs"])
    assert np.mean([p.category == "obesity" for p in middle_aged]) == pytest.approx(
        last_row(model)["obesity"]
    )


def test_families_are_consistent():
    model = finished(population=2000, steps=3, track_agents=True)
    assert len({person.unique_id for person in model.agents}) == model.people
    for child in model.agents.select(lambda person: person.age == 0):
        mother, father = model.person(child.mother_id), model.person(child.father_id)
        assert (mother.sex, father.sex) == ("female", "male")
        assert (mother.partner, father.partner, mother.partner_id) == (father, mother, father.unique_id)
        assert mother.age == father.age
        assert mother.age in (25, 30)
    assert model.person(10**9) is None


def test_setting_scores_changes_the_next_generation():
    model = LifeCourseModel(population=2000, rng=1, fidelity=1, downward_mobility=0)
    for person in model.agents:
        person.crs, person.prs, person.social_class = 2.0, 50.0, 1
    model.step()
    newborns = last_row(model, age=0)
    assert (newborns["mean_crs"], newborns["upper_share"], newborns["obesity"]) == (2.0, 1.0, 1.0)


@pytest.mark.parametrize(("name", "value"), [("prs", float("nan")), ("crs", "1"), ("social_class", 2)])
def test_bad_values_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        setattr(LifeCourseModel(population=50).person(1), name, value)


def test_the_dead_keep_their_last_values():
    model = LifeCourseModel(population=1000, steps=25, rng=1)
    founders, last = list(model.agents), {}
    while not model.finished:
        last |= {person: values(person) for person in founders if person.alive}
        model.step()
    assert not any(person.alive or person in model.agents for person in founders)
    assert all(values(person) == last[person] for person in founders)
    with pytest.raises(ValueError, match="has died"):
        founders[0].crs = 0.0


def test_removing_a_person_is_a_death():
    model = LifeCourseModel(population=2000, rng=1)
    for person in list(model.agents.select(lambda person: person.sex == "male")):
        person.remove()
    model.step()
    assert last_row(model, age=0)["people"] == 0
    assert len(model.agents) == model.people


def test_a_subclass_steps_once_a_step():
    class Counting(Person):
        calls = 0

        def step(self):
            self.calls += 1

    model = finished(population=500, steps=4, track_agents=True, person_class=Counting)
    assert all(person.calls == min(4, person.age // 5 + 1) for person in model.agents)


def test_a_subclass_needs_agents():
    with pytest.raises(InputError, match="track_agents"):
        LifeCourseModel(track_agents=False, person_class=type("Other", (Person,), {}))


def test_agent_reporters():
    model = finished(population=200, steps=2, track_agents=True, agent_reporters={"bmi": "bmi"})
    reported = model.datacollector.get_agent_vars_dataframe().loc[2, "bmi"]
    assert reported.to_dict() == model.living().set_index("person_id")["bmi"].to_dict()


def test_a_finished_model_is_freed():
    reference = weakref.ref(finished(population=200, steps=2, track_agents=True))
    gc.collect()
    assert reference() is None
