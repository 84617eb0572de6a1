import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from program import ROOT, command, contents, rows, write_study

import macrostep

# y - 1 = exp(p*t*(t - 14)/2) ends at y = 2. Float64 resolves that for p = 0.9, and not for p = 2.
RATES = [0.01, 0.9, 0.3, 2] * 12
FLAGS = [rate == 2 for rate in RATES]
PASSAGE = f"""
parameters.p = 1
equations.y = "(t - 7)*p*(y - 1)"
initial.y = 2
time = {{ end = 14, save = 2 }}
ensemble.vary.p = {RATES}
"""
WARNING = "12 of 48 members are suspect and may be wrong, first member 3 (p = 2)"


def test_the_csv_has_the_flag_on_request_and_the_run_succeeds():
    out, err = command("run", write_study(PASSAGE))
    assert out.startswith("member,t,p,y,status\n")
    assert WARNING in err
    assert "0 failed, 36 solved again, 12 suspect" in err
    command("run", "study.toml", "--suspect-column", "-o", "out.csv")
    table = rows(Path("out.csv").read_text())
    assert [row["suspect"] for row in table[::2]] == [str(int(flag)) for flag in FLAGS]
    result = macrostep.open("out.csv")
    assert result.suspect.tolist() == FLAGS
    assert result.states == ["y"]
    assert result.ok.all()
    np.testing.assert_allclose(result["y"][~result.suspect], 2, rtol=1e-4)


def test_python_and_a_store_have_the_flag():
    with pytest.warns(macrostep.MacrostepWarning, match="12 of 48 members are suspect"):
        result = macrostep.run(write_study(PASSAGE))
    assert result.suspect.tolist() == FLAGS
    assert result.report["suspects"] == 12
    command("run", "study.toml", "-o", "out.zarr")
    assert xarray.open_zarr("out.zarr").suspect.values.tolist() == FLAGS
    assert macrostep.open("out.zarr").suspect.tolist() == FLAGS
    xarray.testing.assert_equal(xarray.open_zarr("out.zarr"), result.to_xarray())


def test_the_flag_and_the_warning_survive_a_resume():
    run = ["run", write_study(PASSAGE), "-o", "out.zarr", "--resume", "--quiet"]
    _, err = command(*run)
    whole = contents("out.zarr")
    assert WARNING in err
    assert command(*run)[1] == err
    Path("out.zarr/status/1").unlink()
    assert command(*run)[1] == err
    assert contents("out.zarr") == whole
    Path("out.zarr/suspect/0").write_bytes(bytes(16))
    assert "damaged from member 0" in command(*run)[1]
    assert contents("out.zarr") == whole


@pytest.mark.skipif(not shutil.which("mpirun"), reason="there is no mpirun")
def test_ranks_give_the_same_flags():
    for output in (["--suspect-column"], ["-o", "out.zarr", "--overwrite"]):
        run = ["run", write_study(PASSAGE), *output]
        out, _ = command(*run)
        stored = contents("out.zarr")
        shared, err = command(*run, "--batch", 5, launcher=("mpirun", "-n", 2))
        assert (shared, contents("out.zarr")) == (out, stored)
        assert err.count(WARNING) == 1


def test_a_name_of_the_study_comes_first():
    run = ["run", write_study(PASSAGE.replace(".p =", ".suspect =").replace("*p*", "*suspect*"))]
    command(*run, "--suspect-column", "-o", "out.csv")
    assert Path("out.csv").read_text().startswith("member,t,suspect,y,status,suspect_\n")
    command(*run, "-o", "out.zarr")
    data = xarray.open_zarr("out.zarr")
    assert (data.suspect.values.tolist(), data.suspect_.values.tolist()) == (RATES, FLAGS)
    for result in map(macrostep.open, ("out.csv", "out.zarr")):
        assert (result["suspect"].tolist(), result.suspect.tolist()) == (RATES, FLAGS)
    xarray.testing.assert_equal(data, macrostep.open("out.zarr").to_xarray())
    command(*run, "-o", "out.zarr", "--overwrite")


def test_a_store_from_before_the_flag_flags_nothing():
    result = macrostep.open(ROOT / "tests" / "fixtures" / "format_2.zarr")
    assert result.suspect.tolist() == [False] * 20


def test_a_store_resumes_with_the_stiff_method_that_its_members_once_chose():
    run = ["run", write_study(PASSAGE), "--set=ensemble.vary.p=[0.01]", "-o", "out.zarr"]
    command(*run)
    attributes = json.loads(Path("out.zarr/.zattrs").read_text())
    Path("out.zarr/.zattrs").write_text(json.dumps(attributes | {"method": "explicit+adaptive-pi"}))
    assert "explicit+adaptive-pi, f64: 1 member (1 resumed)" in command(*run, "--resume")[1]
