"""Draw the chosen view of a session. The others are never drawn."""

import io
import threading

from kinweight.viz.page.session import Session
from kinweight.viz.views import View

_SIZE_INCHES = (9.6, 5.4)
# matplotlib's caches are shared by all threads, and each tab has its own.
_DRAWING = threading.Lock()


def render(view: View, session: Session, number: int) -> bytes:
    """The view as SVG, which is sharp on any screen and quicker to make than a large PNG."""
    with _DRAWING:
        with session.lock:
            figure = view.draw(session.scene(), number)
        figure.set_size_inches(_SIZE_INCHES)
        if view.margins:
            figure.set_layout_engine(None)
            figure.subplots_adjust(*view.margins, wspace=0.28)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def someone(session: Session, turn: int) -> int:
    """A person to show, old enough for grandchildren where there is one. Each turn gives another."""
    with session.lock:
        people = session.model.living()
    for candidates in (people[people["age"] == 60], people, session.founders):
        if len(candidates):
            break
    return int(candidates["person_id"].sample(random_state=turn).iloc[0])
