"""The options and sizes that several models refuse."""

import numpy as np

from kinweight.model.shared.errors import InputError, shown

MOST_AGENTS = 5_000_000
MOST_YEARS = 10_000


def check_agent_count(population: int, track_agents: bool) -> None:
    if track_agents and population > MOST_AGENTS:
        raise InputError(
            f"population cannot be {population:,} with agent objects. "
            f"Allowed: up to {MOST_AGENTS:,}, or more with track_agents=False."
        )


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} cannot be {shown(value)}. Allowed: True or False.")
