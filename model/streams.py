"""Seeds, and random streams keyed by process and birth cohort."""

import hashlib
import secrets
from typing import Any, cast

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from kinweight.model.declarations import plain_python
from kinweight.model.errors import InputError, shown

LARGEST_SEED = 2**63 - 1
# Seeds that Kinweight makes have at most 15 digits, which a spreadsheet keeps exactly.
_SEED_BITS = 48


class _HashedKey(ISeedSequence):
    """Seeds a generator from a hash of its key. A small run makes hundreds, and SeedSequence is slow."""

    def __init__(self, *key: object) -> None:
        self._hash = hashlib.shake_256("/".join(map(str, key)).encode())

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        word = np.dtype(dtype)
        return np.frombuffer(self._hash.digest(n_words * word.itemsize), word.newbyteorder("<")).astype(word)


def stream(seed: int, process: str, *keys: int) -> np.random.Generator:
    """The generator of one process. Its draws do not depend on what any other process drew."""
    return np.random.Generator(
        np.random.PCG64(cast(np.random.SeedSequence, _HashedKey(seed, process, *keys)))
    )


def replicate_seed(seed: int, replicate: int) -> int:
    """Replicate 0 uses the seed itself. The others are hashed, so nearby seeds share no replicates."""
    return int(stream(seed, "replicate", replicate).integers(2**_SEED_BITS)) if replicate else seed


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
