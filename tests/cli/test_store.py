import json
import resource
import shutil
import signal
import subprocess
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


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_of_each_format_opens_and_resumes(version):
    shutil.copytree(FIXTURES / f"format_{version}.zarr", "old.zarr")
    k = np.arange(20.0)
    for resumed in (False, True):
        if resumed:
            Path("old.zarr/status/1").unlink()
            # A default that is spelled out is no difference.
            run = ["run", FIXTURES / "format_1.toml", "--set=time.start=0", "-o", "old.zarr"]
            assert "(16 resumed)" in command(*run, "--resume", status=3)[1]
        result = macrostep.open("old.zarr")
        assert result.report["macrostep_format"] == version
        assert result.status.tolist() == ["ok"] * 18 + ["nonfinite"] * 2
        np.testing.assert_allclose(result.members["k"], k, rtol=1e-15)
        np.testing.assert_allclose(result["y"][:18], np.outer(k[:18], [0, 1, 2]), rtol=1e-15)
        xarray.testing.assert_equal(xarray.open_zarr("old.zarr"), result.to_xarray())


def test_a_zeroed_chunk_of_format_1_is_computed_again():
    shutil.copytree(FIXTURES / "format_1.zarr", "old.zarr")
    Path("old.zarr/y/0.0").write_bytes(bytes(16 * 3 * 8))
    run = ["run", FIXTURES / "format_1.toml", "-o", "old.zarr", "--resume", "--summary", "-"]
    out, err = command(*run, status=3)
    assert "(4 resumed)" in err
    assert float(rows(out)[4]["mean"]) == pytest.approx(17)  # of y = 2k, for k = 0 to 17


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
    Path("new.zarr/.zattrs").write_text(json.dumps({"macrostep_format": 3}))
    assert "newer" in command("run", write_study(), "-o", "new.zarr", "--overwrite", status=2)[1]
    with pytest.raises(macrostep.InputError, match="newer"):
        macrostep.open("new.zarr")


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("y/2.0", lambda old: bytes(len(old))),
        ("y/2.0", lambda old: old[:100] + bytes([old[100] ^ 1]) + old[101:]),
        ("k/2", lambda old: old[:-8]),
        ("status/2", lambda old: b"\x02" + old[1:]),
        ("status/.checksums-2", lambda old: b""),
    ],
)
def test_what_is_damaged_is_refused_and_computed_again(file, damage):
    run = ["run", write_study(members=100), "-o", "out.zarr", "--resume", "--summary", "-"]
    summary, _ = command(*run)
    whole = contents("out.zarr")
    Path("out.zarr", file).write_bytes(damage(whole[file]))
    with pytest.raises(macrostep.InputError, match="--resume computes it again"):
        macrostep.open("out.zarr").to_xarray()
    again, err = command(*run)
    assert "damaged from member 32" in err
    assert "(84 resumed)" in err
    assert (again, contents("out.zarr")) == (summary, whole)


def test_lost_attributes_do_not_lock_the_user_out():
    run = ["run", write_study(members=100), "-o", "out.zarr"]
    command(*run)
    whole = contents("out.zarr")
    for file in (".zattrs", "y/.zarray"):
        Path("out.zarr", file).write_text("")
    assert macrostep.open("out.zarr")["y"].shape == (100, 3)
    assert "(100 resumed)" in command(*run, "--resume")[1]
    assert contents("out.zarr") == whole

    for file in (".zattrs", ".zmetadata"):
        Path("out.zarr", file).write_text("")
    assert "--overwrite starts it again" in command(*run, "--resume", status=2)[1]
    command(*run, "--overwrite")
    assert contents("out.zarr") == whole


def test_many_states_make_few_files():
    study = {
        "parameters": {"k": 1},
        "equations": {f"y{i}": "k" for i in range(100)},
        "initial": {f"y{i}": i for i in range(100)},
        "time": {"end": 1, "save": 101},
        "method": {"name": "euler", "micro_dt": 0.01},
    }
    result = macrostep.run(study, {"k": np.arange(2048)}, store="out.zarr")
    assert len(list(Path("out.zarr").glob("*/[0-9]*"))) < 450
    np.testing.assert_allclose(result["y99"], 99 + np.outer(np.arange(2048), result.t))


@pytest.mark.parametrize("batch", [7, 1000])
def test_a_wide_array_has_shorter_chunks_than_its_segment(batch):
    sets = ["equations.y=k", "time.save=50001", "features.top={max='y'}", "method={}"]
    run = ["run", write_study(members=45), *(f"--set={text}" for text in sets), "--batch", batch]
    run += ["-o", "out.zarr", "--resume", "--summary", "-"]
    summary, _ = command(*run)
    data = xarray.open_zarr("out.zarr")
    assert [data.y.encoding["chunks"], data.top.encoding["chunks"]] == [(8, 50001), (16,)]
    np.testing.assert_allclose(data.y, 1 + np.outer(data.k, data.t))
    Path("out.zarr/y/3.0").unlink()
    again, err = command(*run)
    assert "(29 resumed)" in err
    assert again == summary


def preloading(source):
    """An environment in which these C functions replace the system's."""
    Path("shim.cpp").write_text(
        "#include <dlfcn.h>\n#include <strings.h>\n#include <unistd.h>\n"
        "#include <cstdio>\n#include <filesystem>\n"
        "#define NEXT(f) reinterpret_cast<decltype(&f)>(dlsym(RTLD_NEXT, #f))\n" + source
    )
    subprocess.run(
        ["c++", "-std=c++17", "-shared", "-fPIC", "shim.cpp", "-o", "shim.so"], check=True
    )
    return {"LD_PRELOAD": str(Path("shim.so").absolute())}


def test_names_that_differ_in_case_get_folders_of_their_own_where_the_disk_ignores_it():
    env = preloading("""
        extern "C" int mkdir(const char* path, unsigned mode) {
          std::error_code none;
          const auto wanted = std::filesystem::absolute(path);
          for (const auto& old : std::filesystem::directory_iterator(wanted.parent_path(), none))
            if (strcasecmp(old.path().c_str(), wanted.c_str()) == 0) return errno = EEXIST, -1;
          return NEXT(mkdir)(path, mode);
        }""")
    study = "equations = {x = 1, X = 2, X_ = 3, T = 4}\ninitial = {x = 0, X = 0, X_ = 0, T = 0}\n"
    run = ["run", write_study(study + "time.end = 1"), "-o"]
    command(*run, "plain.zarr")
    assert {"x", "X", "T"} <= set(xarray.open_zarr("plain.zarr"))
    assert "'X' under the name 'X__'" in command(*run, "out.zarr", env=env)[1]
    assert set(xarray.open_zarr("out.zarr")) == {"x", "X__", "X_", "T_", "suspect", "status"}
    assert "(1 resumed)" in command(*run, "out.zarr", "--resume")[1]
    result = macrostep.open("out.zarr")
    assert [result[name].item() for name in ("x", "X", "X_", "T")] == pytest.approx([1, 2, 3, 4])
    command(*run, "out.zarr", "--overwrite")


def test_a_segment_is_on_the_disk_before_its_status_appears():
    env = preloading("""
        extern "C" int fsync(int fd) {
          const auto path = std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(fd));
          printf("sync %s\\n", path.c_str());
          return NEXT(fsync)(fd);
        }
        extern "C" int rename(const char* from, const char* to) noexcept {
          printf("rename %s %s\\n", from, to);
          return NEXT(rename)(from, to);
        }""")
    store = Path("out.zarr").resolve()
    out, _ = command("run", write_study(members=3), "-o", store, env=env)
    calls = [tuple(line.split()) for line in out.splitlines()]
    renamed = {call[2]: at for at, call in enumerate(calls) if call[0] == "rename"}
    done = renamed[f"{store}/status/0"]
    for file in ("y/0.0", "k/0", "status/.checksums-0"):
        at = renamed[f"{store}/{file}"]
        assert ("sync", calls[at][1]) in calls[:at]
        assert ("sync", str((store / file).parent)) in calls[at:done]
    assert ("sync", f"{store}/status") in calls[done : renamed[f"{store}/.zattrs"]]
