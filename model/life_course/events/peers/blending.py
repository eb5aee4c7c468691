"""The step at 20-24 in which peers pull on the cultural risk score."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np

from kinweight.agents.ages import PEER_AGE
from kinweight.agents.arrays import Floats
from kinweight.agents.cohort import Cohort
from kinweight.agents.peers import blend_with_peers, founder_class_means
from kinweight.model.life_course.bmi_coefficients import FROM_PARENTS
from kinweight.model.life_course.events.peers.friends import draw_friendships, mean_crs_of_friends
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.social_classes import usual_shares
from kinweight.model.life_course.society import Society

# Peers who hardly count could keep the classes apart only by being absurdly different.
_MOST_KEPT = 0.95


def meet_peers(society: Society, now: Moment) -> None:
    """Blend each living person's CRS with that of the class, or of friends."""
    cohort, rules = society.aged(PEER_AGE), now.rules
    society.friendships = None
    if rules.peers == "friends":
        rng = now.stream("friends", cohort.birth_step)
        society.friendships = draw_friendships(cohort, rules, rng, now.friend_generator)
    _blend(society, attrgetter("crs"), now, fixed_values_count=True)
    for position in society.household_shifts:
        _blend(society, partial(Cohort.crs_change, position=position), now, fixed_values_count=False)


def _blend(
    society: Society, score: Callable[[Cohort], Floats], now: Moment, fixed_values_count: bool
) -> None:
    """`score` is CRS, or the part of it that an intervention made. A class's fixed value has no such part."""
    cohort, rules = society.aged(PEER_AGE), now.rules
    if society.friendships is not None:
        of_peers = mean_crs_of_friends(score(cohort), society.friendships)
    else:
        means = (
            _usual_means(now) * fixed_values_count
            if rules.peers == "class"
            else _present_means(society, score)
        )
        for group, given in (("lower", rules.peer_crs_lower), ("upper", rules.peer_crs_upper)):
            if given != "founders":
                means[cohort.classes.levels(group)] = given * fixed_values_count
        of_peers = means.take(cohort.level)
    np.copyto(
        score(cohort), blend_with_peers(score(cohort), of_peers, rules.parental_weight), where=cohort.alive
    )


def _usual_means(now: Moment) -> Floats:
    """The founders' in each class, and whatever keeps the part of `class_bmi` that comes through the household."""
    kept = min(now.parameters.parental_weight, _MOST_KEPT)
    renewing = now.coefficients.household_by_class * (1 - kept * FROM_PARENTS) / (1 - kept)
    return np.asarray(
        founder_class_means(now.rules.class_crs_correlation, usual_shares(now.rules).tolist()) + renewing
    )


def _present_means(society: Society, score: Callable[[Cohort], Floats]) -> Floats:
    """Among the living of every age, in each class."""
    sums, counts = (
        sum(
            np.bincount(c.level, c.alive * score(c) if of_score else c.alive, len(c.classes))
            for c in society.cohorts
        )
        for of_score in (True, False)
    )
    return np.asarray(sums / np.maximum(counts, 1))
