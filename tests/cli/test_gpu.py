"""The unchanged program, and the Python package, on the stand-in for the driver."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from program import BUILD, EXAMPLES, STAND_IN, command, finish, needs_stand_in, start, write_study

pytestmark = needs_stand_in

FUTURE = BUILD / "gpu-sim" / "future"
LOADER = Path("/lib64/ld-linux-x86-64.so.2")


def sweep():
    """Of enough members for `auto` to try the GPU."""
    return ["run", write_study(members=4096), "--set=method.macro_dt=0.5", "-o", os.devnull]


def cold():
    return STAND_IN | {"XDG_CACHE_HOME": str(Path("cache").absolute())}


def test_a_device_is_chosen_and_only_a_summary_starts_the_cuda_runtime():
    env = STAND_IN | {"GPU_SIM_DEVICES": "2"}
    _, err = command("run", write_study(members=3), "--device", 1, "--verify", 3, env=env)
    assert "cuda (device 1" in err
    assert "CUDA runtime" not in err
    assert "CUDA runtime" in command(*sweep(), "--summary", "-", env=env)[1]


@pytest.mark.parametrize(
    ("change", "cause", "warns"),
    [
        ({"GPU_SIM_DEVICES": "0"}, "no GPU", False),
        ({"GPU_SIM_FAIL_START": "803"}, "the NVIDIA driver does not start", True),
        ({"MACROSTEP_NVRTC": "x"}, "NVRTC (x) was not found", True),
        ({"MACROSTEP_NVRTC": str(FUTURE / "libnvrtc.so.13")}, "too old for NVRTC 100.0", True),
    ],
)
def test_a_missing_or_failing_part_of_cuda_is_named(change, cause, warns):
    env = STAND_IN | change
    out, _ = command("info", env=env)
    assert "cuda: unavailable" in out
    assert cause in out
    assert cause in command(*sweep(), "--backend", "cuda", env=env, status=1)[1]
    _, err = command(*sweep(), env=env)
    assert "cpu (" in err
    assert err.count("not using the GPU") == err.count(cause) == warns


def test_an_nvrtc_that_is_too_new_is_passed_over():
    env = {"LD_LIBRARY_PATH": f"{FUTURE}:{STAND_IN['LD_LIBRARY_PATH']}"}
    assert "cuda (device 0" in command(*sweep(), env=env)[1]


@pytest.mark.skipif(not LOADER.exists(), reason="the loader is elsewhere")
def test_nvrtc_finds_its_builtins_without_the_loaders_cache():
    _, err = command(*sweep(), "--backend=cuda", launcher=[LOADER, "--inhibit-cache"], env=cold())
    assert "4096 members, 0 failed" in err


def test_ctrl_c_stops_nvrtc():
    process = start("run", EXAMPLES / "dosing.toml", "--set=ensemble={}", "--device=0", env=cold())
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while not children.read_text():
        assert process.poll() is None
        time.sleep(0.002)
    compiler = int(children.read_text())
    os.kill(compiler, signal.SIGSTOP)  # so it would never end by itself
    process.send_signal(signal.SIGINT)
    finish(process, 128 + signal.SIGINT)
    assert not Path(f"/proc/{compiler}").exists()


def test_a_forked_worker_warns_once_and_takes_the_cpu():
    script = """
import os, warnings, macrostep
warnings.simplefilter("always")
def run():
    result = macrostep.run("study.toml", set={"method.macro_dt": 0.5})
    print(result.report["backend"][:4], flush=True)
run()
if os.fork() == 0:
    run()
    run()
    os._exit(0)
os.wait()
"""
    write_study(members=4096)
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | STAND_IN,
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert done.stdout.split() == ["cuda", "cpu", "cpu"]
    assert done.stderr.count("use the start method 'spawn'") == 1
