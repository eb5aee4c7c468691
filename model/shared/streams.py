"""Seeds, and random streams keyed by process and birth cohort."""

import hashlib
import secrets
from typing import Any, Self, cast

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from kinweight.agents.arrays import Floats, Integers
from kinweight.model.shared.declarations import plain_python
from kinweight.model.shared.errors import InputError, shown

LARGEST_SEED = 2**63 - 1
# Seeds that Kinweight makes have at most 15 digits, which a spreadsheet keeps exactly.
_SEED_BITS = 48


class _HashedKey(ISpawnableSeedSequence):
    """Seeds a generator from a hash of its key. A small run makes hundreds, and SeedSequence is slow."""

    def __init__(self, *key: object) -> None:
        self._key = "/".join(map(str, key))
        self._spawned = 0

    def spawn(self, n_children: int) -> list[Self]:
        self._spawned += n_children
        return [type(self)(self._key, "child", self._spawned - n) for n in range(n_children)]

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        word = np.dtype(dtype)
        digest = hashlib.shake_256(self._key.encode()).digest(n_words * word.itemsize)
        return np.frombuffer(digest, word.newbyteorder("<")).astype(word)


def stream(seed: int, process: str, *keys: int) -> np.random.Generator:
    """The generator of one process. Its draws do not depend on what any other process drew."""
    return np.random.Generator(
        np.random.PCG64(cast(np.random.SeedSequence, _HashedKey(seed, process, *keys)))
    )


def replicate_seed(seed: int, replicate: int) -> int:
    """Replicate 0 uses the seed itself. The others are hashed, so nearby seeds share no replicates."""
    return int(stream(seed, "replicate", replicate).integers(2**_SEED_BITS)) if replicate else seed


def round_at_random(expected: Floats, rng: np.random.Generator) -> Integers:
    """Round up with a chance equal to the fraction, which keeps the mean."""
    return (expected + rng.random(len(expected))).astype(np.int64)


def resolve_seed(**given: Any) -> int:
    """The one seed among a model's seed keywords, or a fresh one if there is none."""
    seeds = {name: plain_python(value) for name, value in given.items() if value is not None}
    if len(seeds) > 1:
        raise InputError(f"give one seed, not both {' and '.join(seeds)}.")
    if not seeds:
        return secrets.randbits(_SEED_BITS)
    ((name, seed),) = seeds.items()
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**_SEED_BITS))
    if isinstance(seed, bool) or not isinstance(seed, int) or not 0 <= seed <= LARGEST_SEED:
        raise InputError(
            f"{name} cannot be {shown(seed)}. Allowed: a whole number from 0 to {LARGEST_SEED:,}."
        )
    return seed
