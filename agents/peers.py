"""The pull of peers on a young adult's cultural risk score."""

from statistics import NormalDist

from kinweight.agents.arrays import Floats


def blend_with_peers(crs: Floats, peer_crs: Floats, parental_weight: float) -> Floats:
    """CRS <- a CRS + (1 - a) CRS_peers."""
    return parental_weight * crs + (1 - parental_weight) * peer_crs


def founder_class_means(correlation: float, upper_share: float) -> tuple[float, float]:
    """The founders' expected CRS in the lower and upper class: r d / (1 - p) and -r d / p.

    d is the standard normal density at the class boundary and p the upper share. With one class
    only, both are the population's mean, 0.
    """
    if upper_share in (0, 1):
        return 0.0, 0.0
    normal = NormalDist()
    pull = correlation * normal.pdf(normal.inv_cdf(upper_share))
    return pull / (1 - upper_share), -pull / upper_share
