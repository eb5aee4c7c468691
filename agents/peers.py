"""The pull of peers on a young adult's cultural risk score."""

from collections.abc import Sequence
from statistics import NormalDist

from kinweight.agents.arrays import Floats


def blend_with_peers(crs: Floats, peer_crs: Floats, parental_weight: float) -> Floats:
    """CRS <- a CRS + (1 - a) CRS_peers."""
    return parental_weight * crs + (1 - parental_weight) * peer_crs


def founder_class_means(correlation: float, shares: Sequence[float]) -> list[float]:
    """The founders' expected CRS in each class: r (d - d') / p.

    d and d' are the standard normal densities at the top and the bottom of the class, and p is its share. An empty
    class has the population's mean, 0.
    """
    normal, above = NormalDist(), [sum(shares[level:]) for level in range(1, len(shares))]
    pulls = [0, *(correlation * normal.pdf(normal.inv_cdf(p)) if 0 < p < 1 else 0 for p in above), 0]
    return [(pulls[level + 1] - pulls[level]) / share if share else 0.0 for level, share in enumerate(shares)]
