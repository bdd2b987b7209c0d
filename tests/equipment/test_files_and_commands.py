"""What all five models share: loading, storing, the catalog and the commands."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import dtess
from dtess import InputError
from dtess.cli import make_app
from dtess.equipment import evaluate
from dtess.equipment.models import load_model

NAMES = ("forced-outage", "maintenance", "safety-measures", "secondary-system", "terminal-box")
ERRORS = ("echra", "pchra", "pchra-steps", "slim", "tchra", "therp")


def stored(model):
    return load_model(json.loads(json.dumps(model.model_dump(mode="json"), allow_nan=False)))


def test_the_examples_are_listed():
    assert tuple(item.name for item in dtess.catalog() if item.kind == "equipment") == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_of_an_example_works_and_is_stored_whole(tmp_path, name):
    path = dtess.new(tmp_path / "mine.toml", name)
    assert dtess.check(path).description == dtess.check(name).description == f"model {name}"
    model = load_model("mine.toml", tmp_path)
    for file in tmp_path.iterdir():
        file.unlink()
    assert stored(model).evaluate().to_dict() == evaluate(name).to_dict()


@pytest.mark.parametrize("name", ["terminal-box", "secondary-system"])
def test_the_fits_that_the_examples_suggest(tmp_path, name):
    dtess.new(tmp_path / "mine.toml", name)
    if name == "terminal-box":
        table, settings = name, {"hazard": {"inspections": "mine.csv", "time_unit": "days"}}
    else:
        table, settings = "maintenance", {"lifetime": {"records": "mine.csv", "time_unit": "years"}}
    model = load_model(table, tmp_path, settings=settings)
    (tmp_path / "mine.csv").unlink()
    assert stored(model).evaluate().to_dict() == model.evaluate().to_dict()


def test_new_leaves_an_existing_table_alone(tmp_path):
    (tmp_path / "mine.csv").write_text("precious", "utf-8")
    with pytest.raises(InputError, match="would replace this file"):
        dtess.new(tmp_path / "mine.toml", "forced-outage")
    assert [(file.name, file.read_text("utf-8")) for file in tmp_path.iterdir()] == [
        ("mine.csv", "precious")
    ]


@pytest.mark.parametrize("name", ERRORS)
def test_human_error_by_every_method(name):
    model = stored(load_model("maintenance", settings={"human_error": name}))
    assert model.human_error.probability == dtess.hra.evaluate(name).failure_probability


def test_human_error_as_a_table_or_a_file_beside_the_model(tmp_path):
    table = {"method": "therp", "probabilities": [0.1, 0.2], "dependence": "zero"}
    assert evaluate("maintenance", human_error=table).human_error == pytest.approx(0.02)
    dtess.new(tmp_path / "crew.toml", "pchra")
    path = dtess.new(tmp_path / "mine.toml", "maintenance")
    path.write_text(path.read_text("utf-8").replace("= 0.05", '= "crew.toml"'), "utf-8")
    assert evaluate(path).human_error == pytest.approx(0.004862, abs=5e-7)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (1.5, "1.5 cannot be used; write a probability"),
        (True, "true cannot be used"),
        ("pchar", "did you mean 'pchra'"),
        ("ahp", "AHP gives weights"),
        ({"method": "tchra", "working_time": "8h"}, "covariates: this key is required"),
    ],
)
def test_a_human_error_that_is_refused(error, words):
    with pytest.raises(InputError, match=f"maintenance, human_error: .*{words}"):
        evaluate("maintenance", human_error=error)


def test_a_path_from_outside_the_file_starts_at_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.csv").write_text("date\n2020-05-05\n", "utf-8")
    monkeypatch.chdir(tmp_path)
    assert evaluate("forced-outage", outages="mine.csv").record.first_day == "2020-01-01"


def test_check_knows_a_misspelled_model(tmp_path):
    (path := tmp_path / "mine.toml").write_text('model = "maintenence"', "utf-8")
    with pytest.raises(InputError, match="did you mean 'maintenance'"):
        dtess.check(path)


@pytest.mark.parametrize(
    "command", [*(("equipment", name) for name in NAMES), ("fit-lifetimes", "secondary-system")]
)
def test_a_command_prints_and_writes(tmp_path, command):
    plot, table = tmp_path / "plot.svg", tmp_path / "table.csv"
    shown = CliRunner().invoke(make_app(), [*command, "--plot", str(plot), "--csv", str(table)])
    document = json.loads(CliRunner().invoke(make_app(), [*command, "--json"]).stdout)
    assert shown.exit_code == 0
    assert document["title"] in shown.stdout
    assert document["title"] in plot.read_text("utf-8")
    assert len(table.read_text("utf-8").splitlines()) > 3


def test_names_stay_text(tmp_path):
    name = r"=[bold]$\frac$"
    result = evaluate(model="safety-measures", links=[{"name": name, "plan": "wire"}])
    result.to_csv(tmp_path / "table.csv")
    result.plot(tmp_path / "plot.svg")
    assert f"'{name}," in (tmp_path / "table.csv").read_text("utf-8")
    assert name in (tmp_path / "plot.svg").read_text("utf-8")


def test_importing_dtess_loads_no_model():
    code = "import sys, dtess; dtess.equipment, dtess.sweep; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()
    assert "dtess.equipment" in loaded
    assert not {"dtess.equipment.maintenance", "scipy.stats", "scipy.optimize"} & {*loaded}
