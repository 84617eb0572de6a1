import math
from pathlib import Path

import pytest
from program import EXAMPLES, command, rows, write_study

import macrostep

DECAY = "# µM\npar k=1\nx'=-k*\\\nx\ninit x=1\n@ total=1,dt=.5\ndone\n"
SBML = (EXAMPLES / "enzyme.xml").read_text(encoding="utf-8")
ON_REFERENCE = ["--backend", "reference"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("name", "text"), [("A.ODE", DECAY), ("a.xml", SBML)], ids=["ode", "xml"])
def test_a_model_reads_the_same_as_windows_saves_it(name, text, encoding):
    def converted(**options):
        Path(name).write_text(text, **options)
        return command("convert", name)[0]

    assert converted(encoding=encoding, newline="\r\n") == converted(encoding="utf-8")


def test_convert_writes_a_study_and_replaces_nothing_unasked():
    model = write_study(DECAY, name="decay.ode")
    command("convert", model, "-o", "decay.toml")
    assert '[equations]\nx = "-k*x"\n' in Path("decay.toml").read_text()
    table = rows(command("run", "decay.toml", *ON_REFERENCE)[0])
    assert float(table[-1]["x"]) == pytest.approx(math.exp(-1), rel=1e-4)
    assert "--overwrite" in command("convert", model, "-o", "decay.toml", status=2)[1]
    command("convert", model, "-o", "decay.toml", "--overwrite")
    command("convert", model, "-o", model, "--overwrite", status=2)
    command("run", write_study('model = "decay.ode"'), "-o", model, status=2)
    assert Path(model).read_text() == DECAY


def test_resume_notices_a_changed_model():
    events = ["global 1 t-.5 {x=2*x}\n", "global 1 t-.5 {x=x+1}\n"]
    write_study("".join(events) + DECAY, name="decay.ode")
    run = ["run", write_study('model = "decay.ode"'), "-o", "out.zarr", *ON_REFERENCE, "--resume"]
    command(*run)
    write_study("# a new comment\n" + "".join(events) + DECAY, name="decay.ode")
    command(*run)
    write_study("".join(events) + DECAY.replace("k=1", "k=2"), name="decay.ode")
    assert "parameters.k was '1' and is now '2'" in command(*run, status=2)[1]
    write_study("".join(reversed(events)) + DECAY, name="decay.ode")
    command(*run, status=2)


def test_python_takes_a_model_as_a_path_or_in_a_study():
    model = write_study(DECAY, name="decay.ode")
    for study in (model, {"model": model}):
        result = macrostep.run(study, members={"k": [1, 2]})
        assert result["x"][:, -1] == pytest.approx([math.exp(-1), math.exp(-2)], rel=1e-5)
