import numpy as np
import pytest
from helpers import by_year
from hypothesis import given
from hypothesis import strategies as st

from kinweight.model import ContagionModel, InputError, fit_contagion


def test_contagion_matches_the_authors_script():
    expected = {1988: 0.22, 1999: 0.302882, 2007: 0.321619, 2050: 0.311836, 2188: 0.282864}
    assert by_year(ContagionModel)["obesity"][list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)


@given(st.floats(0.005, 0.1), st.floats(0, 0.05), st.floats(0, 0.2), st.floats(0, 0.5), st.floats(0, 0.5))
def test_a10_and_a14(eta, nu, mu, k1, k2):
    parameters = {"spontaneous": eta, "birth_rate": nu, "death_rate": mu, "born_obese": [k1, k2]}
    table = by_year(ContagionModel, contagion=0, years=60, **parameters)
    limit, speed = (nu * k1 + eta) / (nu * (1 - k2) + nu * k1 + eta), nu * (1 + k1 - k2) + eta
    np.testing.assert_allclose(
        table["obesity"], limit + (0.22 - limit) * np.exp(-speed * np.arange(61)), atol=1e-7
    )
    np.testing.assert_allclose(table["allele_frequency"], 0.43, atol=1e-8)
    assert (table["contagion_share"] == 0).all()


def test_contagion_share_by_hand_and_selection_by_mortality():
    assert by_year(ContagionModel, contagion=0.1, spontaneous=0.022, years=0)[
        "contagion_share"
    ].item() == pytest.approx(0.5)
    assert by_year(ContagionModel, death_rate_with_obesity=0.03)["allele_frequency"].is_monotonic_decreasing


def test_the_fit_follows_a_series():
    made = by_year(
        ContagionModel, start_year=1975, start_obesity=0.08, spontaneous=[0.003, 0.003, 0.01], years=40
    )
    for series in (made["obesity"][::10].to_dict(), {1988: 0.22, 1999: 0.30, 2007: 0.32}):
        fitted = by_year(ContagionModel, **fit_contagion(series))["obesity"]
        assert fitted[list(series)].to_dict() == pytest.approx(series, abs=0.003)
    with pytest.raises(InputError, match="entry for 1988 cannot be 22"):
        fit_contagion({1988: 22, 1999: 30, 2007: 32})
