import json
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from program import ROOT, command, contents, finish, rows, start, wait_for_chunks, write_study

import macrostep

FIXTURES = ROOT / "tests" / "fixtures"


def long_run(store):
    study = write_study(members=4096)
    more = ["--set", "method.macro_dt=2e-6", "--threads", 1, "--backend", "cpu", "--batch", 100]
    return ["run", study, *more, "-o", store, "--summary", f"{store}.csv"]


@pytest.mark.parametrize(("precision", "dtype"), [("f64", np.float64), ("f32", np.float32)])
def test_zarr_and_xarray_find_what_the_csv_has(precision, dtype):
    run = ["run", write_study(members=50), "--set=ensemble.vary.y=[0, 1]", "--precision", precision]
    table = rows(command(*run)[0])
    command(*run, "-o", "out.zarr/")
    data = xarray.open_zarr("out.zarr")
    assert [data.y.dims, data.k.dims, data.status.dims] == [("member", "t"), *[("member",)] * 2]
    assert data.y.dtype == dtype
    assert data.t.values.tolist() == [0, 0.5, 1]
    assert data.y.values.ravel().tolist() == [dtype(row["y"]) for row in table]
    assert data["initial.y"].values.tolist() == [0, 1] * 50
    assert data.status.flag_meanings.split()[data.status.values.min()] == "ok"
    assert data.attrs["complete"]
    assert zarr.open_group("out.zarr", mode="r")["k"][-1] == 2
    xarray.testing.assert_equal(macrostep.open("out.zarr").to_xarray(), data)

    write_study(data.attrs["study"], name="again.toml")
    assert rows(command("run", "again.toml", "--precision", precision)[0]) == table


def test_kills_lose_and_change_nothing():
    command(*long_run("whole.zarr"))
    arguments = [*long_run("out.zarr"), "--resume"]
    for chunks in (0, 1, 4, 9):
        process = start(*arguments)
        wait_for_chunks(process, "out.zarr", chunks)
        process.kill()
        finish(process, -signal.SIGKILL)
        data = xarray.open_zarr("out.zarr")
        pending = data.status.values == 0
        assert not data.attrs["complete"]
        assert pending.any()
        assert np.isfinite(data.y.values[~pending]).all()
        assert (macrostep.open("out.zarr").status[pending] == "pending").all()
    _, err = command(*arguments)
    assert f"({(~pending).sum()} resumed)" in err
    assert contents("out.zarr") == contents("whole.zarr")
    assert Path("out.zarr.csv").read_text() == Path("whole.zarr.csv").read_text()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_even_a_long_member_and_says_how_to_resume(stop):
    process = start("run", write_study(), "--set=k=0", "--set=time.end=3e8", "-o", "out.zarr")
    wait_for_chunks(process, "out.zarr", 0)
    second = ["run", "study.toml", "-o", "out.zarr", "--overwrite"]
    assert "another run is writing" in command(*second, status=2)[1]
    process.send_signal(stop)
    assert "--resume continues it" in finish(process, 128 + stop)[1]


def test_a_full_disk_is_exit_1_and_resumable():
    run = ["run", write_study(members=20000), "--set=method.macro_dt=0.1", "-o"]
    command(*run, "whole.zarr")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    _, err = command(*run, "out.zarr", status=1, preexec_fn=limit_files)
    assert "File too large" in err
    assert "--resume" in err
    command(*run, "out.zarr", "--resume")
    assert contents("out.zarr") == contents("whole.zarr")


def test_a_member_table_counts_by_its_contents():
    for name, text in {"a.csv": "k\n1\n2", "same.csv": "K\r\n1.0\r\n2", "b.csv": "k\n1\n3"}.items():
        Path(name).write_text(text)
    run = ["run", write_study(), "-o", "out.zarr", "--resume", "--members"]
    command(*run, "a.csv")
    before = contents("out.zarr")
    assert "(2 resumed)" in command(*run, "same.csv")[1]
    assert "member table" in command(*run, "b.csv", status=2)[1]
    assert contents("out.zarr") == before


def test_a_store_of_format_1_opens_and_resumes():
    shutil.copytree(FIXTURES / "format_1.zarr", "old.zarr")
    k = np.arange(20.0)
    for resumed in (False, True):
        if resumed:
            Path("old.zarr/status/1").unlink()
            run = ["run", FIXTURES / "format_1.toml", "-o", "old.zarr", "--resume"]
            assert "(16 resumed)" in command(*run, status=3)[1]
        result = macrostep.open("old.zarr")
        assert result.status.tolist() == ["ok"] * 18 + ["nonfinite"] * 2
        np.testing.assert_allclose(result.members["k"], k, rtol=1e-15)
        np.testing.assert_allclose(result["y"][:18], np.outer(k[:18], [0, 1, 2]), rtol=1e-15)
        xarray.testing.assert_equal(xarray.open_zarr("old.zarr"), result.to_xarray())


def test_a_store_that_auto_began_with_one_method_resumes_with_it():
    run = ["run", write_study(members=40), "--set", "method={}", "--backend", "cpu", "-o"]
    command(*run, "stiff.zarr", "--set", "method.name=rosenbrock")
    command(*run, "old.zarr")
    assert contents("old.zarr")["y/1.0"] != contents("stiff.zarr")["y/1.0"]
    attributes = json.loads(Path("old.zarr/.zattrs").read_text())
    assert attributes["method"] == "explicit+rosenbrock"
    assert "(40 resumed)" in command(*run, "old.zarr", "--resume")[1]

    del attributes["identity"]
    released = attributes | {"method": "rosenbrock", "macrostep_version": "0.1.0"}
    Path("old.zarr/.zattrs").write_text(json.dumps(released))
    Path("old.zarr/status/1").unlink()
    assert "auto chose rosenbrock" in command(*run, "old.zarr", "--resume")[1]
    assert contents("old.zarr")["y/1.0"] == contents("stiff.zarr")["y/1.0"]
    assert json.loads(Path("old.zarr/.zattrs").read_text())["method"] == "rosenbrock"


def test_a_store_from_a_newer_release_is_left_alone():
    shutil.copytree(FIXTURES / "format_1.zarr", "new.zarr")
    Path("new.zarr/.zattrs").write_text(json.dumps({"macrostep_format": 2}))
    assert "newer" in command("run", write_study(), "-o", "new.zarr", "--overwrite", status=2)[1]
    with pytest.raises(macrostep.InputError, match="newer"):
        macrostep.open("new.zarr")
