"""Aldea et al.'s link from the correlation of partners' BMI to omega, recomputed."""

from kinweight.batch.fitting.mating_and_fertility import couples_by_category, omega_of
from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import SEED
from kinweight.model.shared.streams import stream


def recompute(effort: Effort) -> Findings:
    """With the supplement's artificial BMI: normal, with mean 27 and SD 3."""
    findings = Findings()
    for correlation in (0.1, 0.25, 0.33):
        covariance = [[9, 9 * correlation], [9 * correlation, 9]]
        hers, his = (
            stream(SEED, "couples").multivariate_normal([27, 27], covariance, 1_000_000, method="cholesky").T
        )
        findings.values[f"leslie.omega.{correlation}"] = float(omega_of(couples_by_category(hers, his)))
    return findings
