"""Figures. Each function returns a matplotlib `Figure`, which a notebook shows and `savefig` writes."""

from kinweight.viz.life_course import plot_obesity
from kinweight.viz.runs import plot_run
from kinweight.viz.sweeps import plot_sobol, plot_sweep

__all__ = ["plot_obesity", "plot_run", "plot_sobol", "plot_sweep"]
