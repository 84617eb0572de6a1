import os
import shutil
from pathlib import Path

import pytest
from program import PROGRAM, STAND_IN, command, contents, needs_stand_in, write_study

pytestmark = pytest.mark.skipif(not shutil.which("mpirun"), reason="there is no mpirun")


def on(ranks):
    return ("mpirun", "-n", ranks)


def sweep(members=3000):
    more = ["equations.y=-sqrt(k - 0.6)*y", "method.macro_dt=0.1"]
    more += ["features={area={integral='y'}, halved={first='y < 0.5'}}"]
    return ["run", write_study(members=members), *(f"--set={text}" for text in more)]


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_give_the_same_csv_store_and_summary(ranks):
    out, _ = command(*sweep(), status=3)
    shared, err = command(*sweep(), "--verify", 5, launcher=on(ranks), status=3)
    assert shared == out
    assert err.count(f"on {ranks} ranks") == 1
    assert "cannot tell for 1 of 5 members; the others agree" in err
    assert "member 0 (k = 0.5) failed at t = 0: the equation of 'y' takes sqrt of -0.1" in err

    command(*sweep(), "-o", "one.zarr", "--summary", "one.csv", status=3)
    run = [*sweep(), "-o", "many.zarr", "--summary", "many.csv", "--resume", "--batch", 50]
    for _ in range(2):
        command(*run, launcher=on(ranks), status=3)
        assert contents("many.zarr") == contents("one.zarr")
        assert Path("many.csv").read_text() == Path("one.csv").read_text()
        for chunk in (0, 4, 5, 23):
            Path(f"many.zarr/status/{chunk}").unlink()


@pytest.mark.parametrize("launcher", [{"SLURM_STEP_NUM_TASKS": "4"}, {"PMI_SIZE": "4"}])
def test_tasks_that_mpi_cannot_connect_stop_with_the_remedy(launcher):
    _, err = command("run", write_study(), "-o", "out.zarr", env=launcher, status=1)
    assert "4 tasks would run the whole study" in err
    assert "srun --mpi=pmix" in err
    assert not Path("out.zarr").exists()
    command("info", env=launcher)
    command("run", "study.toml", env=launcher | {"MACROSTEP_INDEPENDENT": "1"})


def test_independent_tasks_each_run_their_study():
    env = {"MACROSTEP_INDEPENDENT": "1"}
    assert (
        command("run", write_study(), launcher=on(2), env=env)[1].count("1 member, 0 failed") == 2
    )


def test_ranks_share_the_cores_that_they_may_run_on():
    cores = sorted(os.sched_getaffinity(0))[:2]
    launcher = ["taskset", "-c", ",".join(map(str, cores)), *on(2), "--bind-to", "none"]
    assert "1 thread) on 2 ranks" in command("run", write_study(), launcher=launcher)[1]


def test_more_ranks_than_members():
    assert command("run", write_study(), launcher=on(3))[0] == command("run", "study.toml")[0]


def test_bad_input_is_told_once():
    _, err = command("run", write_study(), "--set", "q=1", launcher=on(3), status=2)
    assert err.count("macrostep: ") == 1


def test_one_ranks_error_ends_the_job_with_one_message():
    first = ["mpirun", "-n", 1, PROGRAM, *sweep(10**10), "--summary", "s.csv", ":", "-n", 1]
    launcher = [*first, "env", "MACROSTEP_CXX=false"]
    _, err = command(*sweep(10**10), "--summary", "s.csv", launcher=launcher, status=1)
    assert err.count("macrostep: error") == 1
    assert "(on rank 1)" in err
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_without_a_launcher_nothing_of_mpi_starts():
    command("run", write_study(), env={"OMPI_MCA_pml": "starting-mpi-with-this-fails"})


@needs_stand_in
@pytest.mark.parametrize("ranks", [2, 3])
def test_each_local_rank_takes_a_gpu(ranks):
    env = STAND_IN | {"GPU_SIM_DEVICES": "2", "GPU_SIM_TRACE": "1"}
    run = [*sweep(300), "--backend", "cuda"]
    out, err = command(*run, launcher=on(ranks), env=env, status=3)
    assert [err.count(f"device {index} started") for index in (0, 1)] == [ranks - 1, 1]
    assert out == command(*run, env=env, status=3)[0]


@needs_stand_in
def test_a_gpu_failing_on_every_rank_is_told_once():
    env = STAND_IN | {"GPU_SIM_FAIL_LAUNCH": "3"}
    _, err = command(*sweep(5000), "--batch", 50, launcher=on(2), env=env, status=1)
    assert err.count("macrostep: ") == 1
