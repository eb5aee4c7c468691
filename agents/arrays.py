"""The array types of the rules, and storage for long-lived columns."""

import contextlib
import mmap
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

_SMALLEST_MAPPED_BYTES = 32_768
_LINUX_POPULATE_WRITE = 23


def either(condition: Flags, if_so: Flags, otherwise: Flags) -> Flags:
    """`np.where` for flags. That stumbles over a random condition, and takes twenty times as long."""
    return condition & if_so | ~condition & otherwise


def lasting_copy(column: NDArray[Any]) -> NDArray[Any]:
    """A large column in pages of its own, which go back to the system when it is dropped.

    Columns that outlive many temporary arrays would fragment the heap, and memory would creep up with steps.
    """
    if column.nbytes < _SMALLEST_MAPPED_BYTES or not column.flags.owndata:
        return column
    pages = mmap.mmap(-1, column.nbytes, access=mmap.ACCESS_COPY)
    with contextlib.suppress(AttributeError, OSError):
        # Far fewer page faults, where the system offers it.
        pages.madvise(mmap.MADV_HUGEPAGE)
        pages.madvise(_LINUX_POPULATE_WRITE)
    copy = np.frombuffer(pages, dtype=column.dtype)
    copy[:] = column
    return copy
