"""Write a command's figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kinweight.batch.files.output import OutputFolder
    from kinweight.cli.options import VectorFormat


def save_figure(
    figure: Figure, folder: OutputFolder, vector: VectorFormat | None, name: str = "figure"
) -> None:
    """As PNG, and in the format that was asked for."""
    from kinweight.batch.files.output import FIGURE_CREATOR
    from kinweight.viz.style import save_vector

    figure.savefig(folder.file(f"{name}.png"))
    if vector:
        save_vector(figure, folder.file(f"{name}.{vector}"), vector, FIGURE_CREATOR)
