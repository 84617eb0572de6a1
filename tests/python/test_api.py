import json
import os
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
import tomllib
import xarray
from program import DECAY, EXAMPLES, command, write_study

import macrostep

STUDY = {
    "parameters": {"k": 1, "ε": np.float32(0.5)},
    "equations": {"y": "-k*y", "a": "ε"},
    "initial": {"y": 1, "a": 0},
    "time": {"end": 2, "save": np.linspace(0, 2, 5)},
}


def test_a_dict_and_arrays_in_give_arrays_out():
    k = np.linspace(0, 1, 7)
    result = macrostep.run(STUDY, members={"k": k}, set={"y": 3, "method.rtol": 1e-9})
    assert result.states == ["y", "a"]
    np.testing.assert_allclose(result["y"], 3 * np.exp(-np.outer(k, result.t)), rtol=1e-8)
    np.testing.assert_allclose(result["a"][0], result.t / 2)
    assert result.status.tolist() == ["ok"] * 7
    assert result.members["k"].tolist() == k.tolist()
    assert result.report["method"] == "explicit"
    assert result.to_xarray().y.dims == ("member", "t")
    with pytest.raises(KeyError, match="y, a, k"):
        result["x"]


@pytest.mark.parametrize(
    "k",
    [
        [3, 1.0],
        (3, 1),
        range(3, 0, -2),
        np.array([3, 1], np.uint8),
        np.array([3, 1], ">f4"),
        np.arange(4.0)[::-2],
        np.array([[3.0, 9], [1, 9]])[:, 0],
        np.frombuffer(np.array([3.0, 1]).tobytes()),
    ],
)
def test_any_numeric_or_strided_array_is_taken(k):
    assert macrostep.run(STUDY, members={"k": k}).members["k"].tolist() == [3, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"members": {"kk": [1]}}, "did you mean 'k'"),
        ({"members": {"k": [1, 2], "y": [1]}}, "has 1 rows"),
        ({"members": {"k": [[1, 2]]}}, "shape"),
        ({"members": {"k": [1j]}}, "not real numbers"),
        ({"members": {"k": [1, np.nan]}}, "index 1"),
        ({"members": {"k": np.ma.array([1, 2], mask=[0, 1])}}, "index 1"),
        ({"members": {"k": []}}, "no rows"),
        ({"members": {"k": [1]}, "set": {"k": 2}}, "both"),
        ({"set": {"k": None}}, "k cannot be a NoneType"),
        ({"set": {"equations.y": '"\nq = 1'}}, "unexpected character"),
        ({"backend": "gpu"}, "unknown back end"),
        ({"threads": -1}, "threads"),
    ],
)
def test_bad_input_raises(arguments, cause):
    with pytest.raises(macrostep.InputError, match=cause):
        macrostep.run(STUDY, **arguments)


def test_exceptions_carry_the_messages_of_the_command_line(monkeypatch):
    study = write_study(DECAY.replace("-k*y", "2y"))
    with pytest.raises(ValueError, match="operator is missing") as raised:
        macrostep.run(Path(study))
    assert command("run", study, status=2)[1] == f"macrostep: error: {raised.value}\n"
    monkeypatch.setenv("MACROSTEP_CXX", "false")
    with pytest.raises(macrostep.RunError, match="compiler"):
        macrostep.run(STUDY, backend="cpu")


def test_failures_and_unstable_steps_warn():
    with pytest.warns(macrostep.MacrostepWarning, match="1 of 2 members failed"):
        result = macrostep.run(STUDY, members={"k": [-1e3, 1]})
    assert result.ok.tolist() == [False, True]
    with pytest.warns(macrostep.MacrostepWarning, match="unstable"):
        macrostep.run(EXAMPLES / "paper_distance.toml")


def test_a_loop_over_values_compiles_nothing(monkeypatch):
    compiler = Path("counting-compiler").absolute()
    compiler.write_text('#!/bin/sh\necho >> "$0.calls"\nexec c++ "$@"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("MACROSTEP_CXX", str(compiler))
    for k in (0, 1, 0.5, 2):
        result = macrostep.run(tomllib.loads(DECAY), set={"k": k, "y": k + 1}, backend="cpu")
        assert result["y"][0, -1] == pytest.approx((k + 1) * np.exp(-k), rel=1e-2)
    assert Path("counting-compiler.calls").read_text() == "\n"


@pytest.mark.timeout(60)
def test_other_threads_go_on_and_ctrl_c_stops_a_run():
    # The run would take an hour, and the timer can fire only if the GIL is free.
    macrostep.run(tomllib.loads(DECAY))
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        macrostep.run(tomllib.loads(DECAY), set={"k": 0, "time.end": 3e8})


@pytest.mark.parametrize("saves", [1, 3])
def test_open_reads_what_the_command_line_wrote(saves):
    settings = {"time.save": saves, "ensemble.vary.y": [1, 2]}
    study = write_study(members=20)
    expected = macrostep.run(study, set=settings).to_xarray()
    for output in ("out.csv", "out.zarr"):
        command("run", study, "-o", output, *(f"--set={k}={v}" for k, v in settings.items()))
        xarray.testing.assert_equal(macrostep.open(output).to_xarray(), expected)
    stored = macrostep.run(study, set=settings, store="out.zarr", resume=True)
    assert stored.report["resumed"] == 40
    xarray.testing.assert_equal(stored.to_xarray(), expected)
    with pytest.raises(macrostep.InputError, match="cannot read"):
        macrostep.open(study)


def test_bounds_and_converge_return_the_data_of_their_json():
    study = EXAMPLES / "paper_eps.toml"
    out, _ = command("bounds", study, "--sample", 2, "--json", status=None)
    assert macrostep.bounds(study, sample=2) == json.loads(out)
    out, _ = command("converge", study, "--against", "eps", "--error", "full", "--json")
    assert macrostep.converge(study, against="eps", error="full") == json.loads(out)


def test_members_multiply_or_replace_the_studys_sweep():
    study = {
        "parameters": {"k": 1, "c": 0},
        "equations": {"y": "k + c"},
        "initial": {"y": 0},
        "time": {"end": 1},
        "ensemble": {"samples": 2, "vary": {"k": [1, 2, 3], "c": {"uniform": [0, 1]}}},
    }
    assert macrostep.run(study, {"y": [0, 1]})["y"].shape == (12, 1)
    with pytest.raises(macrostep.InputError, match="replace_sweep=True"):
        macrostep.run(study, {"k": [5, 7]})
    result = macrostep.run(study, {"k": [5, 7]}, replace_sweep=True)
    assert result["y"].ravel() == pytest.approx([5, 7])
