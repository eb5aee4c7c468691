"""One person's near relatives, found without building the whole pedigree."""

import networkx as nx
import numpy as np

from kinweight.agents.columns import NOBODY
from kinweight.model.life_course.records.history import (
    Records,
    join_records,
    life_course_table,
    pedigree_graph,
    pedigree_table,
)
from kinweight.model.shared.errors import InputError, shown


def family_graph(history: list[Records], person_id: int) -> "nx.DiGraph[int]":
    """Grandparents to grandchildren, with siblings and partner. Nodes have a `generation` from -2 to 2."""
    births = _first_rows(history)
    ids, mothers, fathers = births["person_id"], births["mother_id"], births["father_id"]
    if not isinstance(person_id, int | np.integer) or person_id not in ids:
        raise InputError(
            f"nobody has the id {shown(person_id)}. Ids run from {ids.min():,} to {ids.max():,}."
        )

    def parents(people: list[int]) -> list[int]:
        return [
            int(p[0]) for one in people for p in (mothers[ids == one], fathers[ids == one]) if p[0] != NOBODY
        ]

    def children(people: list[int]) -> list[int]:
        return [child for one in people for child in ids[(mothers == one) | (fathers == one)].tolist()]

    own_parents, own_children = parents([person_id]), children([person_id])
    siblings = [other for other in children(own_parents[:1]) if other != person_id]
    partner = life_course_table(history, [person_id])["partner_id"].dropna().unique().tolist()
    rows = [
        parents(own_parents),
        own_parents,
        [*siblings, person_id, *partner],
        own_children,
        children(own_children),
    ]
    generations = {node: generation for generation, row in enumerate(rows, start=-2) for node in row}
    whole = pedigree_graph(pedigree_table(life_course_table(history, generations)))
    family: nx.DiGraph[int] = nx.DiGraph(partners=[(person_id, other) for other in partner])
    family.add_nodes_from((node, {**whole.nodes[node], "generation": g}) for node, g in generations.items())
    family.add_edges_from(whole.subgraph(generations).edges(data=True))
    return family


def _first_rows(history: list[Records]) -> Records:
    """Each person once. An immigrant may first appear at any age."""
    parentless = [
        np.flatnonzero((records["age"] == 0) | (records["mother_id"] == NOBODY)) for records in history
    ]
    names = ("person_id", "mother_id", "father_id")
    rows = join_records(
        [
            {name: records[name][kept] for name in names}
            for records, kept in zip(history, parentless, strict=True)
        ]
    )
    first = np.unique(rows["person_id"], return_index=True)[1]
    return {name: column[first] for name, column in rows.items()}
