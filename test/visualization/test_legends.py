import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from pwa_safety_filter.visualization import plots
from test.setups import WALL, go2


@pytest.mark.parametrize("end", [(12, 0, 0), (1, 1, 0), (0, 12, 0)])
def test_the_legend_covers_neither_the_plot_nor_its_labels(end):
    path = np.linspace((0, 0, 0), end, 20)
    figure, axes = plots.comparison(go2(WALL), path, path)
    plots.mark_steps(axes, path[:3], ["corrected", "recovering", "stale_sensor"])
    plots.finish(axes, "A run")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    legend, label = (
        it.get_window_extent(canvas.get_renderer()) for it in (axes.get_legend(), axes.xaxis.label)
    )
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (m)", "y (m)")
    assert 0 <= legend.y0 < legend.y1 <= label.y0
