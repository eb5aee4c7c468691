"""Write a command's figures and its report. They come after its tables, which no failure here may cost."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from kinweight.cli import terminal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kinweight.batch.files.output import OutputFolder
    from kinweight.cli.options import VectorFormat


def save_figure(
    draw: Callable[[], Figure], folder: OutputFolder, vector: VectorFormat | None, name: str = "figure"
) -> Figure | None:
    """As PNG, and in the format that was asked for. Returns the figure, if it could be drawn."""
    from kinweight.batch.files.output import FIGURE_CREATOR
    from kinweight.viz.figures.style import save_vector

    with _optional(folder, f"{name}.png", f"{name}.{vector}"):
        figure = draw()
        figure.savefig(folder.file(f"{name}.png"), pil_kwargs={"compress_level": 3})
        # The layout is settled, and a report would work it out again.
        figure.set_layout_engine("none")
        if vector:
            save_vector(figure, folder.file(f"{name}.{vector}"), vector, FIGURE_CREATOR)
        return figure
    return None


def save_report(write: Callable[[], str], folder: OutputFolder) -> None:
    """With every note that the terminal has shown or will show."""
    from kinweight.viz.reports.html import with_notes

    with _optional(folder, "report.html"):
        folder.file("report.html").write_text(with_notes(write(), terminal.notes()), encoding="utf-8")


@contextlib.contextmanager
def _optional(folder: OutputFolder, *names: str) -> Iterator[None]:
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        for name in names:
            folder.file(name).unlink(missing_ok=True)
        if isinstance(error, KeyboardInterrupt):
            folder.finish()
            raise
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        terminal.note_failure(f"{names[0]} could not be made ({reason}). The tables are not affected.")
