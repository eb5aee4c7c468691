"""The array types of the rules, and storage for long-lived columns."""

import contextlib
import itertools
import mmap
import weakref
from collections import deque
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

_SMALLEST_MAPPED_BYTES = 32_768
_CACHE_LINE, _HUGE_PAGE = 64, 2**21
_MOST_SPARE_BYTES = 2**26
_spare_pages: deque[mmap.mmap] = deque(maxlen=1)
# Once glibc has freed a block this large, it keeps twice as much in hand. Otherwise it gives the memory of each
# step's temporary arrays back to the system, and fetching that again takes a tenth of a large run's time.
np.empty(2**24, np.uint8)


def either(condition: Flags, if_so: Flags, otherwise: Flags) -> Flags:
    """`np.where` for flags. That stumbles over a random condition, and takes twenty times as long."""
    return condition & if_so | ~condition & otherwise


def lasting_copies(columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Large columns together in pages of their own, which go back to the system when they are dropped.

    Columns that outlive many temporary arrays would fragment the heap, and memory would creep up with steps.
    """
    large = {
        name: column
        for name, column in columns.items()
        if column.nbytes >= _SMALLEST_MAPPED_BYTES and column.flags.owndata
    }
    if not large:
        return columns
    *starts, size = itertools.accumulate(
        (_padded(each.nbytes, _CACHE_LINE) for each in large.values()), initial=0
    )
    storage = _storage(size)
    copies = dict(columns)
    for (name, column), start in zip(large.items(), starts, strict=True):
        copies[name] = storage[start : start + column.nbytes].view(column.dtype)
        copies[name][:] = column
    return copies


def _storage(size: int) -> NDArray[np.uint8]:
    """A cohort is born as another dies out, and used pages are far cheaper than new ones."""
    pages = None
    with contextlib.suppress(IndexError):
        pages = _spare_pages.pop()
    if pages is None or not size <= len(pages) <= 2 * size:
        room = _padded(size, _HUGE_PAGE) if size > _HUGE_PAGE / 2 else size + size // 8
        pages = mmap.mmap(-1, room, access=mmap.ACCESS_COPY)
        with contextlib.suppress(AttributeError, OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)  # Far fewer page faults, where the system offers it.
    storage = np.frombuffer(pages, np.uint8)
    if len(pages) <= _MOST_SPARE_BYTES:
        # Every column is a view of `storage`, which therefore outlives them all.
        weakref.finalize(storage, _spare_pages.append, pages)
    return storage


def _padded(size: int, unit: int) -> int:
    return -(-size // unit) * unit
