"""Each person's life course, and the pedigree that links them."""

from collections.abc import Iterable

import networkx as nx
import numpy as np
import pandas as pd

from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import NOBODY

_RELATIVES = ("partner_id", "mother_id", "father_id")

Records = dict[str, np.ndarray]


def record_living(cohorts: Iterable[Cohort], step: int, year: int) -> Records:
    """One step's rows of the life-course table."""
    return join_records([_record_cohort(cohort, step, year) for cohort in cohorts])


def join_records(parts: list[Records]) -> Records:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _record_cohort(cohort: Cohort, step: int, year: int) -> Records:
    rows = np.flatnonzero(cohort.alive)
    return {
        "person_id": cohort.ids(rows),
        "step": np.full(len(rows), step, dtype=np.int32),
        "year": np.full(len(rows), year, dtype=np.int32),
        "age": np.full(len(rows), cohort.age, dtype=np.int16),
        "sex": cohort.female[rows].view(np.int8),
        "social_class": cohort.upper[rows].view(np.int8),
        "prs": cohort.prs[rows],
        "crs": cohort.crs[rows],
        "bmi": cohort.bmi(rows),
        "category": cohort.category()[rows],
        "partner_id": cohort.ids(cohort.partner_row[rows]),
        "mother_id": cohort.mother_id[rows],
        "father_id": cohort.father_id[rows],
        "social_level": cohort.level[rows],
    }


def life_course_table(history: list[Records], person_ids: Iterable[int] | None = None) -> pd.DataFrame:
    """A row for each person and step alive, ordered by person and then step."""
    if person_ids is not None:
        wanted = np.fromiter(person_ids, dtype=np.int64)
        history = [_take(records, np.isin(records["person_id"], wanted)) for records in history]
    columns = join_records(history)
    columns = _take(columns, np.argsort(columns["person_id"], kind="stable"))
    table = pd.DataFrame(columns)
    table["sex"] = pd.Categorical.from_codes(columns["sex"], pd.Index(["male", "female"]))
    table["category"] = pd.Categorical.from_codes(columns["category"], pd.Index(CATEGORIES), ordered=True)
    for name in _RELATIVES:
        table[name] = pd.arrays.IntegerArray(columns[name], columns[name] == NOBODY)
    return table


def _take(records: Records, rows: np.ndarray) -> Records:
    return {name: column[rows] for name, column in records.items()}


def pedigree_table(life_courses: pd.DataFrame) -> pd.DataFrame:
    """A row for each person: both parents, and the values last recorded."""
    last = life_courses.drop_duplicates("person_id", keep="last").reset_index(drop=True)
    last["birth_year"] = last["year"] - last["age"]
    last = last.rename(columns={"age": "last_age"})
    return last[
        ["person_id", "mother_id", "father_id", "sex", "birth_year", "last_age",
         "social_class", "prs", "crs", "bmi", "category"]
    ]  # fmt: skip


def pedigree_graph(pedigree: pd.DataFrame) -> "nx.DiGraph[int]":
    """A node for each person, and an edge from each parent to each child."""
    graph: nx.DiGraph[int] = nx.DiGraph()
    attributes = pedigree.drop(columns=["person_id", "mother_id", "father_id"]).to_dict("records")
    graph.add_nodes_from(
        (person, {str(name): value for name, value in values.items()})
        for person, values in zip(pedigree["person_id"].tolist(), attributes, strict=True)
    )
    for role in ("mother", "father"):
        known = pedigree.dropna(subset=f"{role}_id")
        graph.add_edges_from(
            zip(known[f"{role}_id"].tolist(), known["person_id"].tolist(), strict=True), role=role
        )
    return graph
