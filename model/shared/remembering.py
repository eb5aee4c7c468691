"""Work something out once for a set of parameters, which never changes but cannot be hashed."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Result = TypeVar("Result")


def once_for_each(function: Callable[[Owner], Result]) -> Callable[[Owner], Result]:
    """A result is kept for as long as its argument lives, so it must not refer to the argument."""
    results: dict[int, Result] = {}

    @wraps(function)
    def remembered(owner: Owner) -> Result:
        if (key := id(owner)) not in results:
            results[key] = function(owner)
            weakref.finalize(owner, results.pop, key, None)
        return results[key]

    return remembered
