import numpy as np
import pytest
from helpers import assert_near, finished
from hypothesis import given
from hypothesis import strategies as st

from kinweight.model.shared.pairing import couple_shares, pair


def couples(**parameters):
    people = finished(population=200_000, steps=1, age_shares={20: 1}, **parameters).living()
    people["category"] = people["category"].cat.codes
    women = people[(people["sex"] == "female") & (people["age"] == 25)]
    return women.merge(people, left_on="partner_id", right_on="person_id", suffixes=("", "_his"))


def assert_formula(table, trait, assortment):
    hers, his = table[trait].to_numpy(), table[f"{trait}_his"].to_numpy()
    shares = np.bincount(np.concatenate([hers, his])) / (2 * len(table))
    for (i, j), expected in np.ndenumerate(couple_shares(shares, assortment)):
        # The sexes' counts in a group differ by chance, which leaves that many over.
        error = np.sqrt(min(shares[i], shares[j]) / len(table))
        assert_near(np.mean((hers == i) & (his == j)), expected, error)


def test_formula_by_hand():
    np.testing.assert_allclose(couple_shares(np.array([0.25, 0.75]), 0.2), [[0.1, 0.15], [0.15, 0.6]])


@pytest.mark.parametrize("assortment", [0, 0.3, 1])
@pytest.mark.parametrize(("by", "trait"), [("class", "social_class"), ("bmi", "category")])
def test_realised_shares(by, trait, assortment):
    assert_formula(couples(mating_by=by, assortative_mating=assortment, upper_share=0.3), trait, assortment)


def test_blended_sorts_by_class_and_then_by_bmi():
    table = couples(mating_by="blended", assortative_mating=0.4, bmi_assortment=0.7)
    assert_formula(table, "social_class", 0.4)
    for social_class in (0, 1):
        assert_formula(table.query(f"social_class == social_class_his == {social_class}"), "category", 0.7)


@given(
    st.lists(st.tuples(st.booleans(), st.integers(0, 3)), max_size=60), st.floats(0, 1), st.integers(0, 99)
)
def test_as_many_as_possible_get_one_partner(people, assortment, seed):
    female, group = np.array([p[0] for p in people], bool), np.array([p[1] for p in people], int)
    women, men = pair(
        np.flatnonzero(female), np.flatnonzero(~female), group, assortment, np.random.default_rng(seed)
    )
    assert len(set(women)) == len(set(men)) == len(women) == len(men) == min(female.sum(), (~female).sum())
    assert female[women].all()
    assert not female[men].any()
