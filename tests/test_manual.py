"""The notebooks and the manual's examples run, and the manual names the whole interface."""

import re

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import dtess
from dtess.cli import make_app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow(but=["paper-section-5"])
def test_a_notebook_runs_and_draws(path):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)


@pytest.mark.parametrize("name", ["python", "idac", "calibration", "human-reliability"])
def test_the_python_examples_run(name, capsys):
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / f"docs/{name}.md").read_text("utf-8"), re.DOTALL
    ):
        exec(code, {})
    assert capsys.readouterr().out


def test_every_public_name_is_listed():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in dtess.__all__ if not re.search(rf"`(dtess\.)?{name}\b", manual)] == []


def test_every_command_and_flag_is_listed():
    manual = (ROOT / "docs/commands.md").read_text("utf-8")
    for name, command in typer.main.get_command(make_app()).commands.items():
        assert f"`dtess {name}" in manual
        flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        assert [flag for flag in flags if f"`{flag}" not in manual] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(
        r"`(\w+/[\w/]+\.(?:py|js))`", (ROOT / "docs/architecture.md").read_text("utf-8")
    )
    assert len(named) > 20
    assert [name for name in named if not (ROOT / "dtess" / name).exists()] == []


def test_the_order_of_the_tutorial_and_the_examples_wins():
    mw, unit = re.search(
        r"`(\d+)` as the set point of unit (\d+)", (ROOT / "docs/tutorial.md").read_text("utf-8")
    ).groups()
    desk = dtess.exercise("single-overload")
    desk.wait(120)
    desk.order(dtess.Order("set_unit", int(unit), float(mw)))
    assert desk.finish().scorecard.score > 90
