"""Random choices that mostly stay the same when a few of the candidates differ.

An ordinary shuffle changes wholly if one person more has died, and two scenarios would then share nothing.
Here each draw belongs to a row, whether or not that row takes part.
"""

import numpy as np

from kinweight.agents.arrays import Floats, Integers
from kinweight.model.shared.pairing import Couples

TRIES = 12
_COUPLES_IN_A_CIRCLE = 3
# Each round of pairing has circles this many times as large as the round before, for each who is left.
_WIDENING = 8


def choose(weights: Floats, draws: Floats) -> Integers:
    """A row for each line of `TRIES` uniform draws, with chances in proportion to `weights`, which are at most 1."""
    capacity = 1 << len(weights).bit_length()
    padded = np.zeros(capacity)
    padded[: len(weights)] = weights
    places = draws[:, :-1] * capacity
    rows = places.astype(np.int64)
    accepted = places - rows < padded.take(rows)
    lines, first = np.arange(len(draws)), accepted.argmax(axis=1)
    chosen: Integers = rows[lines, first]
    waiting = lines.compress(~accepted[lines, first])
    if not len(waiting):
        return chosen
    totals = weights.cumsum()
    chosen[waiting] = totals.searchsorted(draws[waiting, -1] * totals[-1], side="right")
    return chosen


def pair_in_circles(women: Integers, men: Integers, pool: Integers, keys: Floats) -> Couples:
    """Pair at random within each pool, until one sex runs out in it. `pool` and uniform `keys` are indexed by row.

    People meet in small circles of neighbouring keys, and those left over in ever larger ones.
    """
    # Both sexes go in one list, women first. Men's circles are numbered after the women's.
    rows = np.concatenate([each[np.argsort(pool[each] + keys[each])] for each in (women, men)])
    pools, size = pool[rows].astype(np.int64), int(pool.max(initial=0)) + 1
    pools[len(women) :] += size
    places = keys[rows]
    circles = 1 << (len(keys) // (4 * _COUPLES_IN_A_CIRCLE)).bit_length()
    wives, husbands = [], []
    while True:
        circle = pools * circles + (places * circles).astype(np.int64)
        counts = np.bincount(circle, minlength=2 * size * circles)
        ends = (counts.cumsum() - counts).reshape(2, -1) + np.minimum(*counts.reshape(2, -1))
        is_wed = np.arange(len(circle)) < ends.take(circle)
        wed, left = rows.compress(is_wed), (~is_wed).nonzero()[0]
        wives.append(wed[: len(wed) // 2])
        husbands.append(wed[len(wed) // 2 :])
        has_both_sexes = len(left) and pools[left[0]] < size <= pools[left[-1]]
        if circles == 1 or not has_both_sexes:
            return np.concatenate(wives), np.concatenate(husbands)
        rows, pools, places = rows.take(left), pools.take(left), places.take(left)
        circles = max(circles // _WIDENING, 1)


def pair_steadily(
    women: Integers,
    men: Integers,
    group: Integers,
    assortment: float,
    rng: np.random.Generator,
    kind: Integers | None = None,
) -> Couples:
    """The rule of `pairing.pair`, with each person's own draw deciding whether they look within their group.

    With `kind`, nobody pairs outside theirs.
    """
    keys, choosy = rng.random((len(group), 2)).T
    pools = np.where(choosy < assortment, group + 1, 0)
    kinds = np.zeros(len(group), np.int64) if kind is None else kind.astype(np.int64)
    first = pair_in_circles(women, men, kinds * (int(pools.max(initial=0)) + 1) + pools, keys)
    single = np.ones(len(group), np.bool_)
    single[np.concatenate(first)] = False
    rest = pair_in_circles(women[single[women]], men[single[men]], kinds, keys)
    return np.concatenate([first[0], rest[0]]), np.concatenate([first[1], rest[1]])
