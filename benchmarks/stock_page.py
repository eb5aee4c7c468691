"""Mesa's stock page with one line plot, on the same model: the yardstick for the page benchmark."""

from mesa.visualization import SolaraViz, make_plot_component

from kinweight.model import LifeCourseModel

model = LifeCourseModel(population=10_000, track_agents=False, rng=0)
page = SolaraViz(model, components=[make_plot_component("obesity_40_44")])
