"""The life-course rules as a textbook Mesa model: one ordinary object a person, scalar draws.

It shares no code with the engine, and is the readable reference that the engine is checked and timed
against. It has the default age curves and demography only.
"""

import math
from collections import defaultdict
from statistics import NormalDist

import mesa

# fmt: off
AGE_SHARES = [10.85, 8.68, 7.29, 7.06, 7.71, 8.11, 7.65, 7.28, 6.73, 5.97,
              5.44, 4.81, 4.21, 3.45, 2.23, 1.40, 0.66, 0.32, 0.12, 0.03]
SURVIVAL = {
    "female": [1] * 6 + [.9946, .9929, .9899, .9844, .9765, .9664, .9524, .9278, .8863, .8167, .7031, .5452,
                         .3637, 0],
    "male": [1] * 6 + [.9894, .9875, .9837, .9755, .9624, .9449, .9237, .8925, .8408, .7583, .6326, .4751,
                       .3092, 0],
}
CHILD_CUTOFFS = {
    "female": [(14.2, 17.5, 18.6), (13.5, 18.0, 20.2), (15.1, 22.2, 25.8), (17.4, 25.4, 30.0)],
    "male": [(14.5, 17.7, 18.7), (13.7, 17.7, 19.6), (15.2, 21.4, 24.7), (18.0, 25.3, 28.6)],
}
DEFAULTS = {
    "population": 10_000, "assortative_mating": 0.2, "mating_by": "class", "bmi_assortment": 0.2,
    "fertility_differential": 0.25, "total_fertility": "replacement", "gxe": 0.4, "fidelity": 0.5,
    "fidelity_rule": "noise", "parental_weight": 0.5, "cultural_transmission": True,
    "class_crs_correlation": 0.8, "upper_share": 0.5, "upward_mobility": 0.33, "downward_mobility": 0.36,
}
# fmt: on


class PlainPerson(mesa.Agent):
    def __init__(self, model, age, sex, prs, crs, social_class):
        super().__init__(model)
        self.age, self.sex, self.prs, self.crs, self.social_class = age, sex, prs, crs, social_class
        self.residual = self.random.gauss()
        self.partner = None
        self.update_bmi()

    def step(self):
        if self.random.random() >= SURVIVAL[self.sex][self.age // 5]:
            self.remove()
            return
        self.age += 5
        if self.age == 20:
            weight = self.model.parental_weight
            self.crs = weight * self.crs + (1 - weight) * self.model.class_crs[self.social_class]
        self.update_bmi()

    def update_bmi(self):
        x = min(self.age + 2.5, 62.5)
        shape = 1 - 0.00034 * (x - 50) ** 2
        bmi = max(16.3, 27.89 - 0.0056 * (x - 53) ** 2) + shape * (1.2 * self.prs + 4.55 * self.residual)
        if self.model.cultural_transmission:
            bmi += 3.9 * shape * self.crs
            if self.prs > 0 and self.crs > 0:
                bmi += self.model.gxe * self.prs * self.crs
        self.bmi = bmi = max(bmi, 10)
        low, middle, high = CHILD_CUTOFFS[self.sex][self.age // 5] if self.age < 20 else (18.5, 25, 30)
        self.category = (bmi >= low) + (bmi >= middle) + (bmi >= high)


class PlainModel(mesa.Model):
    def __init__(self, run_seed=None, rng=None, **parameters):
        super().__init__(rng=run_seed if rng is None else rng)
        vars(self).update(DEFAULTS | parameters)
        r, top = self.class_crs_correlation, self.upper_share
        boundary = NormalDist().inv_cdf(1 - top)
        density = NormalDist().pdf(boundary)
        self.class_crs = (r * density / (1 - top), -r * density / top)
        for index, share in enumerate(AGE_SHARES):
            for sex in self.sexes(round(self.population * share / sum(AGE_SHARES))):
                crs = self.random.gauss()
                standing = -r * crs + math.sqrt(1 - r**2) * self.random.gauss()
                PlainPerson(self, 5 * index, sex, self.random.gauss(), crs, int(standing > boundary))
        by_age = self.agents.groupby("age", result_type="list").groups
        self.mate(by_age[25])
        self.mate(by_age[30])
        self.datacollector = mesa.DataCollector({"table": lambda model: model.statistics()})
        self.datacollector.collect(self)

    def step(self):
        self.agents.do("step")
        by_age = self.agents.groupby("age", result_type="list").groups
        self.mate(by_age.get(25, []))
        mothers = self.mothers(by_age.get(25, [])) + self.mothers(by_age.get(30, []))
        for mother, sex in zip(mothers, self.sexes(len(mothers)), strict=True):
            self.give_birth(mother, mother.partner, sex)
        self.datacollector.collect(self)

    def sexes(self, count):
        sexes = ["female", "male"] * (count // 2) + [self.random.choice(["female", "male"])] * (count % 2)
        self.random.shuffle(sexes)
        return sexes

    def mate(self, people):
        women, men = ([person for person in people if person.sex == sex] for sex in ("female", "male"))
        trait = "category" if self.mating_by == "bmi" else "social_class"
        couples = self.pair(women, men, trait, self.assortative_mating)
        if self.mating_by == "blended":
            kinds = defaultdict(list)
            for woman, man in couples:
                kinds[woman.social_class, man.social_class].append((woman, man))
            couples = []
            for kind in kinds.values():
                couples += self.pair(
                    [w for w, _ in kind], [m for _, m in kind], "category", self.bmi_assortment
                )
        for woman, man in couples:
            woman.partner, man.partner = man, woman

    def pair(self, women, men, trait, assortment):
        self.random.shuffle(women)
        self.random.shuffle(men)
        at_random = round((1 - assortment) * min(len(women), len(men)))
        couples = list(zip(women[:at_random], men[:at_random], strict=True))
        waiting, women_left = defaultdict(list), []
        for man in men[at_random:]:
            waiting[getattr(man, trait)].append(man)
        for woman in women[at_random:]:
            if waiting[getattr(woman, trait)]:
                couples.append((woman, waiting[getattr(woman, trait)].pop()))
            else:
                women_left.append(woman)
        return couples + list(zip(women_left, (man for row in waiting.values() for man in row), strict=False))

    def mothers(self, people):
        """Each woman of one cohort, once for each child that she has in this step."""
        wives = [person for person in people if person.sex == "female" and person.partner]
        relative = [
            1 + self.fertility_differential * (1 - w.social_class - w.partner.social_class) for w in wives
        ]
        total = self.total_fertility
        if total == "replacement":
            total = 2 * len(wives) / sum(relative) if any(relative) else 0
        births = [int(total * f / 2 + self.random.random()) for f in relative]
        return [wife for wife, count in zip(wives, births, strict=True) for _ in range(count)]

    def give_birth(self, mother, father, sex):
        prs = (mother.prs + father.prs) / 2 + self.random.gauss(0, math.sqrt(0.5))
        crs = (mother.crs + father.crs) / 2 * (self.fidelity if self.fidelity_rule == "decay" else 1)
        crs += self.random.gauss(0, (1 - self.fidelity) * 2 * math.sqrt(0.5))
        social_class = self.random.choice([mother, father]).social_class
        if self.random.random() < (self.downward_mobility if social_class else self.upward_mobility):
            social_class = 1 - social_class
        PlainPerson(self, 0, sex, prs, crs, social_class)

    def statistics(self):
        groups = defaultdict(list)
        for person in self.agents:
            groups[person.age, "all"].append(person)
            groups[person.age, "upper" if person.social_class else "lower"].append(person)
        return {key: describe(people) for key, people in groups.items()}


def describe(people):
    count = len(people)
    row = {"people": count, "upper_share": sum(person.social_class for person in people) / count}
    row["mean_log_bmi"] = sum(math.log(person.bmi) for person in people) / count
    for name in ("bmi", "prs", "crs"):
        values = [getattr(person, name) for person in people]
        row[f"mean_{name}"] = mean = sum(values) / count
        row[f"sd_{name}"] = math.sqrt(sum((value - mean) ** 2 for value in values) / max(count - 1, 1))
    categories = [person.category for person in people]
    for category, name in enumerate(("underweight", "normal", "overweight", "obesity")):
        row[name] = categories.count(category) / count
    return row
