"""Pairing women with men. Each function takes and returns rows, couple k being (women[k], men[k])."""

import numpy as np

from kinweight.agents.arrays import Floats, Integers

Couples = tuple[Integers, Integers]


def couple_shares(shares: Floats, assortment: float) -> Floats:
    """The share of couples of groups (i, j): (1 - omega) pi_i pi_j, plus omega pi_i when i = j."""
    return (1 - assortment) * np.outer(shares, shares) + assortment * np.diag(shares)


def pair(
    women: Integers, men: Integers, group: Integers, assortment: float, rng: np.random.Generator
) -> Couples:
    """A share 1 - omega pairs at random and the rest within their group; leftovers pair across groups.

    `group` is indexed by row. The surplus of the larger sex stays single.
    """
    women, men = rng.permutation(women), rng.permutation(men)
    # Rounding at random keeps the share right on average in a small cohort.
    at_random = int((1 - assortment) * min(len(women), len(men)) + rng.random())
    wives, husbands = [women[:at_random]], [men[:at_random]]
    women, men = women[at_random:], men[at_random:]
    women_group, men_group = group[women], group[men]
    women_left, men_left = np.ones(len(women), np.bool_), np.ones(len(men), np.bool_)
    for label in range(int(women_group.max(initial=-1)) + 1):
        hers, his = _equally_many(np.flatnonzero(women_group == label), np.flatnonzero(men_group == label))
        wives.append(women[hers])
        husbands.append(men[his])
        women_left[hers] = men_left[his] = False
    last_wives, last_husbands = _equally_many(women.compress(women_left), men.compress(men_left))
    return np.concatenate([*wives, last_wives]), np.concatenate([*husbands, last_husbands])


def pair_again_within(
    couples: Couples, kind: Integers, group: Integers, assortment: float, rng: np.random.Generator
) -> Couples:
    """Pair anew by `group` among the couples of each `kind`, which keeps the number of each kind."""
    women, men = couples
    parts = [pair(women[kind == k], men[kind == k], group, assortment, rng) for k in np.unique(kind)] or [
        couples
    ]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _equally_many(women: Integers, men: Integers) -> Couples:
    count = min(len(women), len(men))
    return women[:count], men[:count]
