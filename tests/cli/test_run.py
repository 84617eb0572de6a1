import json
import math
import os
import pty
import signal
import sys
from pathlib import Path

import pytest
from program import DECAY, EXAMPLES, command, finish, rows, start, write_study


def test_rows_go_to_standard_output_and_the_closing_line_to_standard_error():
    out, err = command("run", write_study(members=2), "--backend", "CPU", "--verify", 2)
    assert out.startswith("member,t,k,y,status\n0,0,0.5,1,ok\n")
    assert float(rows(out)[-1]["y"]) == pytest.approx(math.exp(-2), abs=1e-3)
    assert "2 of 2 members agree" in err
    assert "pi, f64: 2 members, 0 failed" in err
    assert "2000 steps, 0 rejected, 6000 right-hand sides" in err


def test_a_summary_alone_prints_no_rows():
    assert command("run", write_study(members=4), "--summary", "s.csv", "--quiet") == ("", "")
    assert Path("s.csv").read_text().startswith("t,state,count,mean,std,min,max\n0,y,4,1,0,1,1\n")


def test_float32_is_printed_in_its_own_digits():
    out, _ = command("run", write_study(), "--precision", "f32", "--set", "y=0.1")
    assert rows(out)[0]["y"] == "0.1"


def test_a_failed_member_is_exit_3():
    sets = ["equations.y=k*y^2", "time.end=2", "ensemble.vary.k=[-1, 1]"]
    out, err = command("run", write_study(), *(f"--set={text}" for text in sets), status=3)
    right, failed = rows(out)[2], rows(out)[5]
    assert (right["status"], failed["status"], failed["y"]) == ("ok", "nonfinite", "nan")
    assert float(right["y"]) == pytest.approx(1 / 3, abs=1e-3)
    assert "1 of 2 members ended as nonfinite" in err


def test_what_verify_cannot_tell_is_exit_3():
    _, err = command("run", write_study(), "--set=time.save=[0]", "--verify=1", "-q", status=3)
    assert "verify: cannot tell for 1 of 1 members" in err
    assert "agree" not in err


def test_a_disagreement_is_exit_3():
    # In float32 these steps are too small to change y.
    sets = ["--set", "method.macro_dt=1e-8", "--set", "method.micro_steps=0", "--set=time.end=0.01"]
    _, err = command("run", write_study(), *sets, "--precision=f32", "--verify=1", status=3)
    assert "1 of 1 members disagree" in err


def test_unstable_steps_get_one_warning():
    _, err = command("run", EXAMPLES / "paper_distance.toml", "--quiet")
    assert err.count("\n") == 1
    assert "10 of 10 members are unstable" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "typo.toml"], "typo.toml:5:7: equations.y: unknown name 'kk'"),
        (["run", "missing.toml"], "cannot read missing.toml: No such file"),
        (["run", "/dev/zero"], "over the limit of 16 MiB"),
        (["run", "study.toml", "--set", "time.end=-1"], "cannot be run backwards"),
        (["run", "study.toml", "--threads", "0"], "--threads takes a whole number"),
        (["run", "study.toml", "--backend", "gpu"], "unknown back end"),
        (["run", "study.toml", "--resume"], "needs a Zarr store"),
        (["run", "study.toml", "-o", "study.toml"], "would replace an input"),
        (["run", "study.toml", "-o", "a.csv", "--summary", "./a.csv"], "the same file"),
        (["run", "study.toml", "--frobnicate"], "--frobnicate"),
        (["run", "study.toml", "-o", "out.png"], "`macrostep plot` draws them"),
        (["run", "study.toml", "-o", "out.NC"], "written as .csv or .zarr"),
        (["run", "study.toml", "--summary", "s.zarr"], "a summary as .csv"),
        (["bounds", "study.toml"], "paper's form"),
        ([], "a command is needed"),
    ],
)
def test_bad_input_is_exit_2(arguments, cause):
    write_study()
    write_study(DECAY.replace("-k*y", "-kk*y"), name="typo.toml")
    out, err = command(*arguments, status=2)
    assert out == ""
    assert cause in err


def test_the_example_in_the_help_runs():
    out, _ = command("run", "--help")
    study, invocation = out.split("save this as decay.toml")[1].split("and run it:")
    write_study(study, name="decay.toml")
    command(*invocation.strip().splitlines()[0].split()[1:])
    assert len(rows(Path("decay.csv").read_text())) == 1000


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_every_example_runs_and_verifies(example):
    # Chaos can be verified for a short time only, and the reference factors BGK as a dense matrix.
    less = {"lorenz96.toml": ["--set", "time.end=0.01"], "bgk.toml": ["--set", "N=12"]}
    command("run", EXAMPLES / example, *less.get(example, []), "--summary", "-", "--verify", 3)


def test_a_failed_run_leaves_the_old_file_whole():
    Path("out.csv").write_text("old")
    command("run", write_study(), "-o", "out.csv", env={"MACROSTEP_CXX": "false"}, status=1)
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "study.toml"]
    assert Path("out.csv").read_text() == "old"
    _, err = command("run", "study.toml", "-o", "/dev/full", status=1)
    assert "No space left on device" in err


def test_a_killed_run_leaves_no_draft_behind():
    process = start("run", write_study(members=10**9), "-o", "-", "--summary", "s.csv")
    process.stdout.readline()
    process.kill()
    finish(process, -signal.SIGKILL)
    try:
        os.close(os.open(".", os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        pytest.skip("this file system has no unnamed files")
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_a_table_is_found_beside_its_study_on_any_path_and_in_any_locale():
    folder = Path("""it's a "path"; $(touch x) é""").absolute()
    folder.mkdir()
    (folder / "m.csv").write_bytes("K;label\r\n0,5;größe\r\n".encode("utf-16"))
    study = write_study(DECAY + '[ensemble]\nfile = "m.csv"', name=folder / "s.toml")
    env = {"LC_ALL": "de_DE.UTF-8", "TMPDIR": str(folder), "XDG_CACHE_HOME": str(folder)}
    command("run", study, "--skip-unknown-columns", "-o", folder / "o.csv", env=env)
    assert rows((folder / "o.csv").read_text())[0]["k"] == "0.5"
    assert "'label' names no parameter" in command("run", study, status=2)[1]


def test_processes_share_a_cache_and_survive_its_damage():
    env = {"XDG_CACHE_HOME": str(Path("cache").absolute())}
    arguments = ["run", write_study(), "--backend", "cpu"]
    outputs = {finish(process)[0] for process in [start(*arguments, env=env) for _ in range(3)]}
    (entry,) = Path("cache/macrostep").iterdir()
    built = entry.stat().st_ino
    command(*arguments, "--set", "k=2", "--set", "time.end=3", env=env)
    assert [path.stat().st_ino for path in entry.parent.iterdir()] == [built]
    entry.write_bytes(entry.read_bytes()[:1000])
    outputs.add(command(*arguments, env=env)[0])
    outputs.add(command(*arguments, env={"XDG_CACHE_HOME": "/proc/read-only"})[0])
    assert len(outputs) == 1


def test_the_cache_drops_what_was_used_longest_ago():
    env = {"XDG_CACHE_HOME": str(Path("cache").absolute())}
    command("run", write_study(), env=env)
    (used,) = Path("cache/macrostep").iterdir()
    os.utime(used, (0, 0))
    for age, name in enumerate(["old.kernel", "new.kernel", ".macrostep-draft-1", "foreign"]):
        with (used.parent / name).open("w") as sparse:
            sparse.truncate(300 << 20)
        os.utime(used.parent / name, (1 + age, 1 + age))
    command("run", "study.toml", env=env)
    command("run", "study.toml", "--precision=f32", env=env)
    left = {path.name for path in used.parent.iterdir()}
    assert len(left) == 4
    assert left > {used.name, "new.kernel", "foreign"}


def test_plot_runs_macrostep_plot_or_names_it():
    command("run", write_study(members=3), "-o", "out.zarr")
    command("plot", "out.zarr", "-o", "out.png", env={"PATH": str(Path(sys.executable).parent)})
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "macrostep-plot" in command("plot", "out.zarr", env={"PATH": "."}, status=1)[1]


def test_a_closed_pipe_ends_the_run_quietly():
    process = start("run", write_study(members=10**7), "--summary", "s.csv", "-o", "-")
    process.stdout.readline()
    process.stdout.close()
    assert finish(process, 128 + signal.SIGPIPE)[1] == ""
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_csv_is_in_order_on_any_number_of_threads():
    run = ["run", write_study(members=300), "--set", "time.save=501", "--batch", 200, "--threads"]
    text, _ = command(*run, 3)
    assert text == command(*run, 1)[0]
    table = [(int(row["member"]), round(500 * float(row["t"]))) for row in rows(text)]
    assert table == [(member, time) for member in range(300) for time in range(501)]


def test_a_terminal_gets_a_bar_and_a_log_plain_lines():
    arguments = ["run", write_study(members=10**11), "--summary", os.devnull, "--threads", 1]
    ours, theirs = pty.openpty()
    cold = {"XDG_CACHE_HOME": str(Path("cache").resolve())}
    with start(*arguments, stderr=theirs, env=cold) as on_terminal, start(*arguments) as in_log:
        shown = b""
        while b" left" not in shown:
            shown += os.read(ours, 1000)
        line = in_log.stderr.readline()
        for process in (on_terminal, in_log):
            process.terminate()
    for descriptor in (ours, theirs):
        os.close(descriptor)
    assert shown.startswith(b"\rcompiling")
    assert b"\r[" in shown
    assert line.startswith("macrostep: 0% of 100G members, ")
    assert line.endswith(" left\n")


def test_bounds_prints_a_table_or_json_and_a_broken_assumption_is_exit_3():
    study = EXAMPLES / "paper.toml"
    assert "discretization" in command("bounds", study, "--sample", 1)[0]
    members = json.loads(command("bounds", study, "--json")[0])["members"]
    assert [len(members), members[-1]["member"]] == [16, 9999]
    assert " ".join(members[0]["constants"]) == "eps lambda L_f L_g L_G C_f C_g C_star"
    assert all(m["measured"][key] < m["bound"][key] for m in members for key in m["bound"])

    out, err = command("bounds", study, "--json", "--set", "method.micro_steps=30", status=3)
    broken = json.loads(out)["members"][0]
    assert [broken["assumptions"]["A8"], broken["bound"]["total"]] == [False, None]
    assert "A8 needs micro_steps >= 70" in err


def test_converge_prints_its_slope():
    assert "slope 0.947" in command("converge", EXAMPLES / "paper_eps.toml", "--against", "eps")[0]
