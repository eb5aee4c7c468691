"""The social classes of a run, and the two groups, lower and upper, into which they always fall."""

from dataclasses import dataclass
from typing import TypeAlias

GROUPS = ("all", "lower", "upper")
MOST_CLASSES = 5
Group: TypeAlias = str | int
"""One of the `GROUPS`, or one class by its name or its level."""


@dataclass(frozen=True)
class Classes:
    names: tuple[str, ...] = GROUPS[1:]
    """Lowest first. A class's level is its position, from 0."""
    upper_level: int = 1
    """The first that counts as upper."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def groups(self) -> tuple[str, ...]:
        """All that can be named."""
        return tuple(dict.fromkeys((*GROUPS, *self.names)))

    def levels(self, group: Group) -> range:
        """Empty for a group that does not exist. The two groups win over classes that share their names."""
        every = range(len(self))
        if isinstance(group, int):
            return every[group : group + 1]
        each = {name: every[level : level + 1] for level, name in enumerate(self.names)}
        both = {"all": every, "lower": every[: self.upper_level], "upper": every[self.upper_level :]}
        return (each | both).get(group, range(0))

    def alone(self, level: int) -> Group:
        """What names just one class."""
        name = self.names[level]
        return name if self.levels(name) == self.levels(level) else level
