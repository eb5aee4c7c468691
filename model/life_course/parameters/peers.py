"""Who pulls on a young adult's habits, and how hard."""

from typing import Annotated, Literal

from kinweight.model.life_course.parameters.sources import OURS
from kinweight.model.shared.declarations import Declared, choice, number, other
from kinweight.model.shared.tables import (
    number_or_word,
)

_PEER_CRS = "given (rule); tuned (the founders' values follow from class_crs_correlation and upper_share)"
PeerCrs = Annotated[float | Literal["founders"], number_or_word(-10, 10, "founders")]


class PeerParameters(Declared):
    parental_weight: float = number(
        0.5, 0, 1, "The share of the childhood CRS that is kept at 20-24. The rest comes from peers.",
        group="Peers", symbol="a", source="choice",
    )  # fmt: skip
    peer_crs_lower: PeerCrs = other(
        "founders", "founders, or a number from -10 to 10",
        "The CRS that peers pull the lower class towards. founders is that class's expected CRS at step 0.",
        group="Peers", source=_PEER_CRS,
    )  # fmt: skip
    peer_crs_upper: PeerCrs = other(
        "founders", "founders, or a number from -10 to 10", "The same for the upper class.",
        group="Peers", source=_PEER_CRS,
    )  # fmt: skip
    peers: Literal["class", "present_class", "friends"] = choice(
        "class",
        "Who pulls on CRS at 20-24: one's class as the founders were, one's class as it is now, or one's own friends.",
        group="Peers", source=OURS,
    )  # fmt: skip
    friend_count: float = number(
        6.0,
        0,
        200,
        "With friends as peers, their mean number.",
        group="Peers",
        symbol="k",
        source=OURS,
    )
    friend_homophily: float = number(
        0.5, 0, 1, "The share of friendships that are sought within one's class. The rest are with anyone.",
        group="Peers", symbol="h", source=OURS,
    )  # fmt: skip
