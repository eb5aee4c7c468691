"""The step at 20-24 in which peers pull on the cultural risk score."""

import numpy as np

from kinweight.agents.ages import PEER_AGE
from kinweight.agents.arrays import Integers
from kinweight.agents.peers import blend_with_peers, founder_class_means
from kinweight.model.life_course.extensions.friends import (
    FriendGenerator,
    draw_friendships,
    mean_crs_of_friends,
)
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.life_course.society import Society


def meet_peers(
    society: Society, rules: LifeCourseParameters, rng: np.random.Generator, generator: FriendGenerator | None
) -> Integers | None:
    """Blend each living person's CRS with that of the class, or of friends. Returns any friendships."""
    cohort, friendships = society.aged(PEER_AGE), None
    if rules.peers == "friends":
        friendships = draw_friendships(cohort, rules, rng, generator)
        peer_crs = mean_crs_of_friends(cohort.crs, friendships)
    else:
        lower, upper = founder_class_means(rules.class_crs_correlation, rules.upper_share)
        if rules.peers == "present_class":
            lower, upper = _present_class_means(society)
        peer_crs = np.where(
            cohort.upper,
            upper if rules.peer_crs_upper == "founders" else rules.peer_crs_upper,
            lower if rules.peer_crs_lower == "founders" else rules.peer_crs_lower,
        )
    np.copyto(cohort.crs, blend_with_peers(cohort.crs, peer_crs, rules.parental_weight), where=cohort.alive)
    return friendships


def _present_class_means(society: Society) -> tuple[float, float]:
    """The mean CRS of the living of every age, in the lower and the upper class."""
    sums, counts = (
        sum(np.bincount(c.upper, c.alive * c.crs if of_crs else c.alive, 2) for c in society.cohorts)
        for of_crs in (True, False)
    )
    lower, upper = (sums / np.maximum(counts, 1)).tolist()
    return lower, upper
