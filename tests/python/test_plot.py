import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from program import EXAMPLES, command, write_study

import macrostep
from macrostep import plot

pytestmark = pytest.mark.filterwarnings("ignore::macrostep.MacrostepWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def ramps(vary, features=False, samples=1):
    """y = sqrt(a)*b*t, which fails for a negative a."""
    study = {
        "parameters": {"a": 1, "b": 1},
        "equations": {"y": "sqrt(a)*b"},
        "initial": {"y": 0},
        "time": {"end": 1, "save": 3},
        "outputs": {"twice": "2*y"},
        "features": {"half": {"first": "y > 1.25"}} if features else {},
    }
    return macrostep.run(study | {"ensemble": {"vary": vary, "samples": samples}})


def line(figure, label):
    (found,) = (each for each in figure.axes[0].lines if label in each.get_label())
    return found.get_xydata()


def test_trajectories_show_the_median_of_the_members_that_are_ok():
    figure = plot.trajectories(ramps({"a": [-1, 1, 4, 100]}))
    np.testing.assert_allclose(line(figure, "median"), [[0, 0], [0.5, 1], [1, 2]])
    assert len(figure.axes[0].collections) == 2


def test_one_varied_name_gives_a_curve():
    figure = plot.sweep(ramps({"a": [9, -1, 4]}))
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata(), [[-1, np.nan], [4, 2], [9, 3]])
    assert line(figure, "failed")[:, 0].tolist() == [-1]


def test_two_varied_names_give_a_map_with_failures_marked():
    figure = plot.sweep(ramps({"a": [-1, 1, 4], "b": [1, 10, 100]}))
    cells = figure.axes[0].collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(cells, np.outer([1, 10, 100], [np.nan, 1, 2]))
    assert line(figure, "failed").tolist() == [[-1, 1], [-1, 10], [-1, 100]]
    assert [figure.axes[0].get_xscale(), figure.axes[0].get_yscale()] == ["linear", "log"]


def test_a_feature_is_a_curve_that_breaks_where_members_lack_it():
    figure = plot.sweep(ramps({"a": [1, 4, 25]}, features=True))
    points = [[1, np.nan], [4, 0.625], [25, 0.25]]
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata(), points)
    assert line(figure, "no value")[:, 0].tolist() == [1]


def test_an_array_of_the_users_is_a_map():
    result = ramps({"a": [1, 4], "b": [1, 2, 3]})
    figure = plot.sweep(result, {"sum": result["a"] + result["b"]})
    assert figure.axes[0].collections[0].get_array().tolist() == [[2, 5], [3, 6], [4, 7]]
    assert figure.axes[1].get_ylabel() == "sum"
    with pytest.raises(macrostep.InputError, match="shape"):
        plot.sweep(result, np.zeros(5))


def test_a_histogram_counts_the_members_that_have_the_feature():
    result = ramps({"a": {"uniform": [1, 4]}}, features=True, samples=500)
    bars = plot.histogram(result).axes[0].containers[0]
    assert sum(bar.get_height() for bar in bars) == (result["a"] > 1.25**2).sum()


def test_the_legend_is_off_the_data_and_explains_the_grey_lines():
    figure = plot.trajectories(ramps({"a": [1, 4, 9]}), ["twice"])
    figure.canvas.draw()
    (legend,) = figure.legends
    assert "3 single members" in [text.get_text() for text in legend.get_texts()]
    assert not legend.get_window_extent().overlaps(figure.axes[0].get_window_extent())
    assert line(figure, "median")[-1, 1] == pytest.approx(4)


def test_convergence_shows_the_slope_and_the_bound():
    figure = plot.convergence(macrostep.converge(EXAMPLES / "paper_macro_step.toml", "macro_dt"))
    assert (line(figure, "bound")[:, 1] > line(figure, "slope 1.028")[:, 1]).all()


def test_the_command_draws_what_the_program_wrote():
    def draw(*arguments):
        program = Path(sys.executable).with_name("macrostep-plot")
        return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)

    command("run", write_study(members=5), "-o", "out.csv", "--set", "time.save=1")
    assert draw("out.csv", "-o", "figure.png").returncode == 0
    assert plt.imread("figure.png").std() > 0.05
    for arguments in (["study.toml"], ["out.csv", "--state", "z"], ["missing.json"]):
        failure = draw(*arguments, "-o", "figure.png")
        assert (failure.returncode, failure.stderr.count("\n")) == (2, 1), failure.stderr
