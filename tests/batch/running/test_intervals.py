import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kinweight.batch.running.intervals import mean_of_replicates
from kinweight.model.shared.confidence import wilson_interval


@pytest.mark.parametrize(("cases", "people"), [(0, 10), (3, 10), (240, 673), (5, 5)])
def test_wilson(cases, people):
    expected = stats.binomtest(cases, people).proportion_ci(method="wilson")
    assert wilson_interval(cases / people, people) == pytest.approx(tuple(expected))


def test_mean_of_replicates_leaves_out_empty_cells():
    results = pd.DataFrame({"year": [1, 1, 1, 1, 2], "obesity": [0.1, 0.2, 0.6, np.nan, 0.3]})
    three, one = mean_of_replicates(results, ["year"], "obesity").to_dict("records")
    assert (three["low"], three["high"]) == pytest.approx(
        stats.ttest_1samp([0.1, 0.2, 0.6], 0).confidence_interval()
    )
    assert three["replicates"] == 3
    assert np.isnan(one["low"])
