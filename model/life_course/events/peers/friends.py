"""A network of friends at 20-24. Friendships are a 2 x m array of rows, each pair once."""

from collections.abc import Callable
from typing import TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.errors import InputError, shown

# Takes the table of a cohort's people and a generator, and returns a graph on the table's index.
FriendGenerator: TypeAlias = Callable[[pd.DataFrame, np.random.Generator], "nx.Graph[int]"]


def random_ties(level: Integers, mean_degree: float, homophily: float, rng: np.random.Generator) -> Integers:
    """n k / 2 ties, each from anyone to someone of the same class with chance h, and otherwise to anyone."""
    size, sizes = len(level), np.bincount(level)
    count = round(size * mean_degree / 2)
    by_class = np.argsort(level, kind="stable")
    first = (rng.random(count) * size).astype(np.int64)
    within, own = rng.random(count) < homophily, level[first]
    start, among = np.where(within, (sizes.cumsum() - sizes)[own], 0), np.where(within, sizes[own], size)
    return np.stack([first, by_class[start + (rng.random(count) * among).astype(np.int64)]])


def draw_friendships(
    cohort: Cohort, rules: LifeCourseParameters, rng: np.random.Generator, generator: FriendGenerator | None
) -> Integers:
    living = np.flatnonzero(cohort.alive)
    if generator is None or not len(living):
        ties = living[random_ties(cohort.level[living], rules.friend_count, rules.friend_homophily, rng)]
    else:
        ties = _from_generator(generator, cohort, rng)
    ties = ties[:, ties[0] != ties[1]]
    # The sparse conversion drops repeated pairs in linear time, which sorting them would not.
    pairs = coo_array(
        (np.ones(ties.shape[1], np.bool_), (ties.min(axis=0), ties.max(axis=0))), (len(cohort) + 1,) * 2
    )
    distinct = pairs.tocsr().tocoo()
    return np.stack([distinct.row, distinct.col])


def mean_crs_of_friends(crs: Floats, friendships: Integers) -> Floats:
    """The mean CRS of each person's friends. Someone without friends is their own peer."""
    own, other = friendships.ravel(), friendships[::-1].ravel()
    count = np.bincount(own, minlength=len(crs))
    return np.where(count > 0, np.bincount(own, crs[other], len(crs)) / np.maximum(count, 1), crs)


def friendship_graph(cohort: Cohort, friendships: Integers) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.Graph()
    people = _people(cohort)
    for person_id, row in zip(people.index.tolist(), people.to_dict("records"), strict=True):
        graph.add_node(person_id, **{str(name): value for name, value in row.items()})
    both_alive = cohort.alive[friendships].all(axis=0)
    graph.add_edges_from(cohort.ids(friendships[:, both_alive]).T.tolist())
    return graph


def _people(cohort: Cohort) -> pd.DataFrame:
    rows = np.flatnonzero(cohort.alive)
    columns = {
        "sex": np.where(cohort.female[rows], "female", "male"),
        "social_class": cohort.upper[rows].astype(int),
        "prs": cohort.prs[rows],
        "crs": cohort.crs[rows],
        "bmi": cohort.bmi(rows),
        "social_level": cohort.level[rows].astype(int),
    }
    return pd.DataFrame(columns, index=pd.Index(cohort.ids(rows), name="person_id"))


def _from_generator(generator: FriendGenerator, cohort: Cohort, rng: np.random.Generator) -> Integers:
    people = _people(cohort)
    known = set(people.index.tolist())
    graph: object = generator(people, rng)
    if not isinstance(graph, nx.Graph):
        raise InputError(f"friend_generator returned {shown(graph)}. It must return a networkx graph.")
    for node in graph:
        if node not in known:
            raise InputError(
                f"friend_generator made the node {shown(node)}. Nodes must be ids from the table's index."
            )
    return np.array(list(graph.edges()), dtype=np.int64).reshape(-1, 2).T - cohort.first_id
