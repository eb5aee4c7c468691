"""The sampling error of a survey's figures, over its strata and clusters."""

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.batch.data.surveys.people import effective_size
from kinweight.model.shared.confidence import Z_95, t_95, wilson_interval


def has_clusters(survey: pd.DataFrame) -> bool:
    return "psu" in survey and bool(survey["psu"].notna().all())


def covariance_over_clusters(influence: pd.DataFrame, survey: pd.DataFrame) -> tuple[Floats, int]:
    """By linearisation, with its degrees of freedom. `influence` has a row a person and a column a figure."""
    strata = survey["stratum"].fillna("") if "stratum" in survey else pd.Series("", survey.index)
    totals = influence.groupby([strata, survey["psu"]]).sum()
    clusters = totals.groupby(level=0).transform("size").to_numpy()[:, None]
    # A stratum with one cluster is measured from the overall mean, which is zero.
    centres = totals.groupby(level=0).transform("mean") * (clusters > 1)
    deviations = (totals - centres).to_numpy() * np.sqrt(clusters / np.maximum(clusters - 1, 1))
    return deviations.T @ deviations, round(float((1 - (clusters > 1) / clusters).sum()))


def share_with_interval(flags: "pd.Series[bool]", survey: pd.DataFrame) -> tuple[float, float, float]:
    """The weighted share of some of a survey's people, with Wilson's 95% interval at their effective number.

    Clusters lower that number, and so does having few of them (Korn and Graubard 1998). It is never raised.
    """
    weights = survey["weight"][flags.index]
    share, size = float(np.average(flags, weights=weights)), effective_size(weights)
    if has_clusters(survey) and 0 < share < 1:
        influence = (weights * (flags - share) / weights.sum()).reindex(survey.index, fill_value=0.0)
        variance, degrees = covariance_over_clusters(influence.to_frame(), survey)
        size = share * (1 - share) / max(variance.item(), share * (1 - share) / size)
        size *= (Z_95 / float(t_95(max(degrees, 1)))) ** 2
    low, high = wilson_interval(share, size)
    return share, float(low), float(high)
