from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray
from program import command, contents, rows, write_study

import macrostep
from macrostep import plot

# f[i,j] = (10*i + j)*k*t, where i <= j.
TRIANGLE = """
parameters.k = 1
equations."f[i=1..2,j=i..3]" = "(10*i + j)*k"
initial.f = 0
outputs."total[j=1..3]" = "sum(i=1..min(j, 2), f[i,j])"
features."top[i=1..2]" = { max = "f[i,3]" }
time = { end = 2, save = 3 }
"""
SLOPES = np.array([[11, 12, 13], [np.nan, 22, 23]])


def results(members):
    study = write_study(TRIANGLE, members)
    command("run", study, "-o", "out.zarr")
    command("run", study, "-o", "out.csv")
    return [
        macrostep.run(study),
        macrostep.open("out.zarr"),
        macrostep.open("out.csv", features=["top"]),
    ]


def test_an_indexed_name_is_one_array_wherever_it_comes_from():
    for result in results(40):
        expected = np.multiply.outer(np.outer(result["k"], result.t), SLOPES)
        assert result.states == ["f", "total"]
        np.testing.assert_allclose(result["f"], expected)
        np.testing.assert_allclose(result["f[2,3]"], expected[:, :, 1, 2])
        np.testing.assert_allclose(result["total"], np.nansum(expected, axis=2))
        np.testing.assert_allclose(result["top"], expected[:, -1, :, 2])
        assert [list(at) for at in result.indices["f"]] == [[1, 2], [1, 2, 3]]
        xarray.testing.assert_equal(result.to_xarray(), xarray.open_zarr("out.zarr"))
        with pytest.raises(KeyError, match="not an entry"):
            result["f[3,3]"]


def test_csv_quotes_an_entry_and_reads_one():
    Path("members.csv").write_text('"f[2,3]"\n100\n')
    out, _ = command("run", write_study(TRIANGLE), "--members", "members.csv", "-o", "-")
    assert out.startswith('member,t,"initial.f[2,3]","f[1,1]",')
    assert float(rows(out)[-1]["f[2,3]"]) == pytest.approx(146)


def test_a_store_of_arrays_resumes_and_can_be_overwritten():
    run = ["run", write_study(TRIANGLE, 40), "-o", "out.zarr", "--summary", "-"]
    summary, _ = command(*run)
    assert "f[1,2]" in [row["state"] for row in rows(summary)]
    whole = contents("out.zarr")
    Path("out.zarr/f/1.0.0.0").unlink()
    assert command(*run, "--resume")[0] == summary
    assert contents("out.zarr") == whole
    command(*run, "--overwrite")
    _, err = command(*run, "--overwrite", "--set", "outputs.f_dim_0=1", status=2)
    assert "needs the name 'f_dim_0'" in err


def test_a_store_of_other_noise_is_not_resumed():
    noisy = 'noise.f = 1\nmethod = { name = "euler", micro_dt = 0.1 }\n' + TRIANGLE
    run = ["run", write_study(noisy), "-o", "out.zarr", "--resume"]
    command(*run)
    for change in ("ensemble.seed=1", "noise.f=2"):
        assert "cannot resume" in command(*run, "--set", change, status=2)[1]


def test_plots_show_space_and_time():
    result = macrostep.run(write_study(TRIANGLE, 3))
    figure = plot.trajectories(result, ["total", "f", "f[1,1]"])
    total, means = (axes.collections[0].get_array() for axes in figure.axes[:2])
    np.testing.assert_allclose(total, np.outer([0, 0.5, 1], [11, 34, 36]))
    np.testing.assert_allclose(means, np.outer([0, 0.5, 1], [12, 22.5]))
    (curve,) = plot.sweep(result, "top[2]").axes[0].lines
    np.testing.assert_allclose(curve.get_ydata(), 46 * result["k"])
    with pytest.raises(macrostep.InputError, match=r"name an entry, such as top\[1\]"):
        plot.sweep(result, "top")

    at_end = macrostep.run("study.toml", set={"time.save": [2]})
    profile, image = plot.trajectories(at_end, ["total", "f"]).axes[:2]
    np.testing.assert_allclose(profile.lines[0].get_ydata(), 2.5 * np.array([11, 34, 36]))
    np.testing.assert_allclose(image.collections[0].get_array().filled(np.nan), SLOPES.T)
    plt.close("all")
