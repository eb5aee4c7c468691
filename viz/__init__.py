"""Figures. Each function returns a matplotlib `Figure`, which a notebook shows and `savefig` writes."""

from kinweight.viz.calibration import plot_calibration
from kinweight.viz.companions import plot_side_by_side
from kinweight.viz.family import plot_person
from kinweight.viz.fitting import plot_fit
from kinweight.viz.impact import plot_impact
from kinweight.viz.life_course import plot_obesity
from kinweight.viz.momentum import plot_momentum
from kinweight.viz.people import plot_bmi_distribution, plot_pyramid, plot_scores
from kinweight.viz.questions import plot_comparison, plot_explanation
from kinweight.viz.registry import plot_run
from kinweight.viz.resemblance import plot_families
from kinweight.viz.sweeps import plot_sobol, plot_sweep

__all__ = [
    "plot_bmi_distribution",
    "plot_calibration",
    "plot_comparison",
    "plot_explanation",
    "plot_families",
    "plot_fit",
    "plot_impact",
    "plot_momentum",
    "plot_obesity",
    "plot_person",
    "plot_pyramid",
    "plot_run",
    "plot_scores",
    "plot_side_by_side",
    "plot_sobol",
    "plot_sweep",
]
