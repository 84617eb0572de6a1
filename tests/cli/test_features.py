import csv
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray
from program import PROGRAM, command, contents, rows, write_study

import macrostep

DOSE = """
keep = ["level"]
parameters = { k = 1 }
equations = { y = "-k*y" }
initial = { y = 1 }
outputs = { level = "100*y" }
time = { end = 2, save = { from = 1, step = 1 } }
features = { area = { integral = "level" }, halved = { first = "y < 0.5" } }
"""
SUBJECTS = ["A-01", 'O\'Neil, "B"', "=1+1", "Zoë\n#2", "", "'x", "-7"]


def labelled_run():
    with Path("subjects.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("Subject ID", "k"), *((s, i) for i, s in enumerate(SUBJECTS))])
    labels = "ensemble.labels=Subject ID"
    return ["run", write_study(DOSE), "--members", "subjects.csv", "--set", labels]


def test_csv_and_summary_have_the_columns_that_the_study_asks_for():
    run = ["run", write_study(DOSE), "--set", "ensemble.vary.k=[0.1, 1]"]
    table = rows(command(*run, "-o", "-", "--summary", "summary.csv")[0])
    assert list(table[0]) == ["member", "t", "k", "level", "area", "halved", "status"]
    assert [(row["halved"], row["status"]) for row in table[:2]] == [("nan", "ok")] * 2
    assert float(table[3]["area"]) == pytest.approx(100 * (1 - math.exp(-2)))
    halved = rows(Path("summary.csv").read_text())[-1]
    assert [halved["t"], halved["state"], halved["count"]] == ["", "halved", "1"]
    assert float(halved["mean"]) == pytest.approx(math.log(2))

    table = rows(command(*run, "--set", "keep=[]")[0])
    assert [row["t"] for row in table] == ["2", "2"]
    assert list(table[0]) == ["member", "t", "k", "area", "halved", "status"]


def test_features_and_labels_are_the_same_in_csv_zarr_and_python():
    run = labelled_run()
    command(*run, "-o", "out.csv")
    assert '"\'=1+1"' in Path("out.csv").read_text(encoding="utf-8")
    for existing in ([], ["--overwrite"], ["--resume"]):
        command(*run, "-o", "out.zarr", *existing)
    data = xarray.open_zarr("out.zarr")
    assert data.Subject_ID.values.tolist() == SUBJECTS
    assert [data.area.dims, data.level.dims] == [("member",), ("member", "t")]
    in_memory = macrostep.run(
        "study.toml",
        {"Subject ID": SUBJECTS, "k": np.arange(len(SUBJECTS))},
        {"ensemble.labels": ["Subject ID"]},
    )
    from_csv = macrostep.open("out.csv", features=["area", "halved"])
    for result in (in_memory, from_csv, macrostep.open("out.zarr")):
        xarray.testing.assert_equal(result.to_xarray(), data)


def test_resume_goes_by_meaning():
    run = [
        "run",
        write_study(DOSE, members=100),
        "-o",
        "out.zarr",
        "--summary",
        "s.csv",
        "--resume",
    ]
    command(*run)
    before = contents("out.zarr/area"), Path("s.csv").read_text()
    Path("out.zarr/area/1").unlink()
    command(*run, "--set", "equations.y=-k * y", "--set", "method.rtol=1e-6")
    assert (contents("out.zarr/area"), Path("s.csv").read_text()) == before
    assert "features.area.to" in command(*run, "--set", "features.area.to=1", status=2)[1]


def test_with_nothing_kept_memory_and_store_do_not_grow_with_the_span():
    def sizes(end):
        study = write_study(DOSE, members=2000)
        more = ["keep=[]", f"time={{end={end}, save={{step=0.01}}}}"]
        run = ["run", study, *(f"--set={text}" for text in more), "-q", "-o", f"{end}.zarr"]
        # A limit on the heap, which 2,000 trajectories of the longer span would far exceed.
        limit = ["prlimit", f"--data={200 << 20}"]
        subprocess.run([*limit, PROGRAM, *run, "--threads=1", "--backend=cpu"], check=True)
        files = contents(f"{end}.zarr")
        return {name: len(data) for name, data in files.items() if ".z" not in name}

    command("run", write_study(DOSE, members=2), "--set", "keep=[]")  # compiles, with no limit
    assert sizes(2) == sizes(5000)


def test_a_bad_feature_is_exit_2_with_its_place():
    _, err = command("run", write_study(DOSE.replace('"level" }', '"level", to = 3 }')), status=2)
    assert "study.toml:8:48: features.area.to = 3 is outside the span [0, 2]" in err
