"""The step at 20-24 in which peers pull on the cultural risk score."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np

from kinweight.agents.ages import PEER_AGE
from kinweight.agents.arrays import Floats
from kinweight.agents.cohort import Cohort
from kinweight.agents.peers import blend_with_peers, founder_class_means
from kinweight.model.life_course.events.peers.friends import draw_friendships, mean_crs_of_friends
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.society import Society


def meet_peers(society: Society, now: Moment) -> None:
    """Blend each living person's CRS with that of the class, or of friends."""
    cohort, rules = society.aged(PEER_AGE), now.rules
    society.friendships = None
    if rules.peers == "friends":
        rng = now.stream("friends", cohort.birth_step)
        society.friendships = draw_friendships(cohort, rules, rng, now.friend_generator)
    _blend(society, attrgetter("crs"), rules, fixed_values_count=True)
    for position in society.household_shifts:
        _blend(society, partial(Cohort.crs_change, position=position), rules, fixed_values_count=False)


def _blend(
    society: Society, score: Callable[[Cohort], Floats], rules: LifeCourseParameters, fixed_values_count: bool
) -> None:
    """`score` is CRS, or the part of it that an intervention made. A class's fixed value has no such part."""
    cohort = society.aged(PEER_AGE)
    if society.friendships is not None:
        of_peers = mean_crs_of_friends(score(cohort), society.friendships)
    else:
        means = np.multiply(
            founder_class_means(rules.class_crs_correlation, rules.upper_share), fixed_values_count
        )
        if rules.peers == "present_class":
            means = _present_class_means(society, score)
        for index, given in enumerate((rules.peer_crs_lower, rules.peer_crs_upper)):
            if given != "founders":
                means[index] = given * fixed_values_count
        of_peers = means.take(cohort.upper)
    np.copyto(
        score(cohort), blend_with_peers(score(cohort), of_peers, rules.parental_weight), where=cohort.alive
    )


def _present_class_means(society: Society, score: Callable[[Cohort], Floats]) -> Floats:
    """Among the living of every age, in the lower and the upper class."""
    sums, counts = (
        sum(np.bincount(c.upper, c.alive * score(c) if of_score else c.alive, 2) for c in society.cohorts)
        for of_score in (True, False)
    )
    return np.asarray(sums / np.maximum(counts, 1))
