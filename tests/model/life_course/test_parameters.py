import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinweight.model import InputError, LifeCourseModel, LifeCourseParameters


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"fidelty": 1}, "Did you mean 'fidelity'"),
        ({"omega": 1}, "Did you mean 'assortative_mating'"),
        ({"fidelity": 1.5}, "fidelity cannot be 1.5. Allowed: a number from 0 to 1"),
        ({"fidelity": float("nan")}, "fidelity cannot be nan"),
        ({"total_fertility": float("inf")}, "total_fertility cannot be inf"),
        ({"fidelity": "0.5"}, "fidelity cannot be '0.5'"),
        ({"fidelity": True}, "fidelity cannot be True"),
        ({"cultural_transmission": 1}, "true or false"),
        ({"mating_by": "BMI"}, "Did you mean 'bmi'"),
        ({"total_fertility": "replacment"}, "Did you mean 'replacement'"),
        ({"population": 1}, "from 2 to 100,000,000"),
        ({"population": 10**12}, "from 2 to 100,000,000"),
        ({"population": 10**7}, "track_agents=False"),
        ({"population": 10**6, "steps": 99, "record_history": True}, "too many"),
        ({"steps": 2.5}, "a whole number"),
        ({"max_population": 100}, "at least population"),
        ({"alpha": {42: 20}}, "42 is not the start of an age group"),
        ({"alpha": {40: float("nan")}}, "entry for 40 cannot be nan"),
        ({"alpha": {40: 20, "40-44": 21}}, "given twice"),
        ({"age_shares": {0: 0}}, "every age group is empty"),
        ({"survival_men": {30: 1}}, "age 35 is missing"),
        ({"survival_men": {0: 0.99}}, "fertility is net"),
        (
            {"interventions": [{"from_year": 2000, "parameters": {"population": 9}}]},
            "entry 1: population is fixed",
        ),
        ({"interventions": [{"parameters": {"gxe": 1}}]}, "from_year is missing"),
        ({"rng": -1}, "rng cannot be -1"),
        ({"rng": 1, "run_seed": 2}, "one seed"),
        ({"track_agents": "no"}, "track_agents cannot be"),
    ],
)
def test_bad_input(parameters, message):
    with pytest.raises(InputError, match=message):
        LifeCourseModel(**parameters)


def test_numpy_and_pandas_values_are_accepted():
    given_values = {
        "population": 1e3,
        "gxe": np.float32(0.5),
        "steps": np.int8(3),
        "alpha": pd.Series({40: 25}),
    }
    expected = {"population": 1000, "gxe": 0.5, "steps": 3, "alpha": {"40": 25.0}}
    assert LifeCourseParameters.checked(given_values).changed() == expected


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.integers(0, 50) | st.text(max_size=3), inner)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("name", LifeCourseParameters.declarations())
@given(value=anything)
def test_any_value_is_refused_by_name_or_survives_storing(name, value):
    try:
        parameters = LifeCourseParameters.checked({name: value})
    except InputError as error:
        assert name in str(error)  # noqa: PT017
    else:
        assert LifeCourseParameters.checked(parameters.plain()) == parameters
