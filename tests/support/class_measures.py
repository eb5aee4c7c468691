"""Mobility, couples and fertility by class, measured on simulated life courses as a survey would."""

import pandas as pd


def people_of(life_courses):
    """A row for each person, with the middle of their five years of birth."""
    rows = life_courses.assign(born=life_courses["year"] - life_courses["age"] - 2.5)
    kept = ["sex", "social_level", "born", "mother_id", "father_id", "partner_id", "age"]
    return rows.groupby("person_id", observed=True)[kept].last()


def mobility(people, born):
    children = people[people["born"].between(*born)].dropna(subset="mother_id")
    parents = [
        people["social_level"].reindex(children[name]).to_numpy() for name in ("mother_id", "father_id")
    ]
    higher = pd.DataFrame(parents).max().to_numpy()
    return pd.crosstab(higher, children["social_level"].to_numpy(), normalize="index").to_numpy()


def couples_alike(people, born):
    women = people[(people["sex"] == "female") & people["born"].between(*born)].dropna(subset="partner_id")
    return (people["social_level"].reindex(women["partner_id"]).to_numpy() == women["social_level"]).mean()


def fertility(life_courses, born):
    """By class, of women who were here from 10-14 to 50-54: their children, and their age at the first."""
    people = people_of(life_courses)
    women = people[(people["sex"] == "female") & people["born"].between(*born) & (people["age"] >= 50)]
    women = women[women.index.isin(life_courses["person_id"][life_courses["age"] == 10])]
    births = people.groupby("mother_id")["born"].agg(["size", "min"]).reindex(women.index)
    table = pd.DataFrame({"children": births["size"].fillna(0), "first": births["min"] - women["born"]})
    return table.groupby(women["social_level"]).mean()
