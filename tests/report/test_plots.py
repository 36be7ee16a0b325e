import io
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats
from sklearn.linear_model import LinearRegression

import surrogate as sg
from tests.helpers import explored, lin
from tests.report.scenes import plots, scene

pytestmark = pytest.mark.xdist_group("report")


def new_axes(**options):
    figure = Figure(figsize=(5.2, 4.6), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot(**options)


def shown_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    return [text for tick in ticks for text in (tick.label1, tick.label2) if text.get_visible()]


@pytest.mark.parametrize("inputs", [3, 50])
def test_every_plot_returns_its_axes_and_no_label_is_clipped_or_overlaps(inputs):
    for name, plot in plots(inputs).items():
        axes = new_axes()
        assert plot(axes) is axes and axes.has_data(), name
        axes.figure.canvas.draw()
        texts = [*axes.texts, *(axes.get_legend().texts if axes.get_legend() else ())]
        for axis in (axis for each in axes.figure.axes for axis in (each.xaxis, each.yaxis)):
            texts += [axis.label, *shown_ticks(axis)]
        boxes = [text.get_window_extent() for text in texts if text.get_text()]
        page = axes.figure.bbox.padded(1)
        assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes), name
        assert not any(a.padded(-0.5).overlaps(b) for a, b in combinations(boxes, 2)), name


def test_names_stay_text():
    axes = plots(3)["indices"](new_axes())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(svg := io.StringIO(), format="svg")
    assert all(
        text in svg.getvalue() for text in ("&lt;b&gt;x&lt;/b&gt;", ">$_{<", ">=1+1<", ": $a$ and")
    )


def test_the_plots_show_the_results_own_numbers():
    result = scene(3, 3)[1]
    points = sg.plot.front(result, ax=new_axes()).collections[0]
    np.testing.assert_array_equal(
        np.column_stack([points.get_offsets(), points.get_array()]), result.front.iloc[:, 3:6]
    )
    assert sg.plot.front(result, ax=new_axes(projection="3d")).get_zlabel() == "<i>z</i>"
    bars = sg.plot.indices(sg.sobol(explored(lin).fit()), ax=new_axes()).patches
    assert [bar.get_width() for bar in bars[:3]] == pytest.approx([0.8, 0.2, 0], abs=1e-6)


@pytest.mark.parametrize("model", ["gp", LinearRegression()])
def test_a_main_effect_is_the_mean_over_the_other_inputs(model):
    x, y = sg.plot.main_effect(explored(lin).fit(model), "a", ax=new_axes()).lines[0].get_data()
    np.testing.assert_allclose(y, x + 1, atol=0.01)


def test_results_show_as_escaped_tables_in_a_notebook():
    study, result = scene(3)
    for shown in (result, sg.patterns(study)):
        assert "<table" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in result._repr_html_() and "<b>x</b>" in repr(result)


def test_axes_name_their_units():
    space = sg.Space(sg.Real("a", 0, 1, unit="$/m"), sg.Real("b", 0, 1))
    emulator = explored(lambda a, b: a + b, space, units={"y": "kg"}).fit("chaos")
    axes = sg.plot.main_effect(emulator, "a", ax=new_axes())
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"a (\$/m)", "y (kg)\n(predicted)")


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
def test_progress_is_drawn_to_the_last_run_where_some_are_not_in_use():
    study = explored(lin, runs=12)
    study.withdraw(range(6))
    axes = sg.plot.progress(study.optimize("y", budget=12), new_axes())
    assert max(axes.lines[0].get_xdata()) == 12 < axes.get_xlim()[1]


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
def test_the_failing_ground_reaches_the_farthest_run():
    space = sg.Space(sg.Uncertain("a", stats.norm()), sg.Uncertain("b", stats.norm()))
    study = sg.Study(lambda a, b: a + b / 9, space)
    study.run([{"a": 7, "b": -6}])
    ax = sg.plot.limit_state(study.reliability("y > 2", budget=15), ["a", "b"], new_axes())
    assert ax.collections[0].get_paths()[0].contains_point((6.95, -5.95))
