"""What a calibration found: prior against posterior, the fit to each target, and what stays unknown."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import chdtri

from kinweight.agents.arrays import Floats
from kinweight.batch.calibration.targets import Target
from kinweight.batch.scenarios.scenario import Scenario

TAILS_90 = (0.05, 0.95)
_ENTANGLED, _UNINFORMED = 0.7, 0.85
_CHANCE_OF_FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Calibration:
    scenario: Scenario
    """The original, with the accepted joint draws as its [uncertain] table and their means as central values."""
    prior: pd.DataFrame
    posterior: pd.DataFrame
    """The accepted draws, a column for each parameter."""
    parameters: pd.DataFrame
    """The median and 90% interval of each, before and after."""
    targets: pd.DataFrame
    """Each target beside fresh runs of accepted draws. `miss` is in the target's standard errors."""
    unidentified: list[str]
    """Sentences on the parameters that the targets do not tell apart, or say little about."""
    warnings: list[str]
    """Empty unless nothing fits."""
    folder: Path


def findings(
    scenario: Scenario,
    prior: pd.DataFrame,
    accepted: Floats,
    targets: Sequence[Target],
    checked: Floats,
    least_distance: float,
    folder: Path,
) -> Calibration:
    posterior = pd.DataFrame(accepted, columns=prior.columns)
    parameters = pd.DataFrame({"parameter": prior.columns})
    for prefix, draws in (("prior_", prior), ("", posterior)):
        for name, level in zip(("median", "low", "high"), (0.5, *TAILS_90), strict=True):
            parameters[prefix + name] = draws.quantile(level).to_numpy()
    runs = pd.DataFrame(checked)
    fit = pd.DataFrame(
        [(t.name, t.value, t.standard_error) for t in targets], columns=["target", "value", "standard_error"]
    )
    fit["simulated"], (fit["low"], fit["high"]) = runs.mean(), (runs.quantile(level) for level in TAILS_90)
    fit["miss"] = (fit["simulated"] - fit["value"]) / fit["standard_error"]
    warnings = []
    if least_distance > chdtri(len(targets), _CHANCE_OF_FALSE_ALARM):
        worst = fit.iloc[fit["miss"].abs().fillna(0).argmax()]
        warnings.append(
            f"Nothing fits: no values within the priors meet these targets together. The worst miss is "
            f"{worst['target']}, "
            f"at {worst['simulated']:.3g} for {worst['value']:.3g}. The draws are only the least bad, and their "
            "intervals mean nothing. Widen the priors, free other parameters, or check the targets."
        )
    return Calibration(
        scenario, prior, posterior, parameters, fit, _unidentified(prior, posterior), warnings, folder
    )


def _unidentified(prior: pd.DataFrame, posterior: pd.DataFrame) -> list[str]:
    names = [name for name in posterior if posterior[name].std() > 0]
    correlations = posterior[names].corr().to_numpy()
    precision = np.linalg.pinv(correlations, hermitian=True)
    sentences = []
    for (i, first), (j, second) in itertools.combinations(enumerate(names), 2):
        # With the other parameters held, so that three which trade off together are found too.
        partial = -precision[i, j] / np.sqrt(precision[i, i] * precision[j, j])
        if abs(partial) > _ENTANGLED and abs(correlations[i, j]) > _ENTANGLED / 2:
            way = "less" if partial < 0 else "more"
            sentences.append(
                f"The targets cannot tell {first} from {second}: more of one fits as well with {way} of the other "
                f"(partial correlation {partial:+.2f})."
            )
    for name in (name for name in names if posterior[name].std() > _UNINFORMED * prior[name].std()):
        sentences.append(f"The targets say little about {name} alone: it is nearly as uncertain as before.")
    return sentences
