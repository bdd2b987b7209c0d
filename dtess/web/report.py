"""`report`: the console's own pages in one file, with the answers that the server would give."""

import base64
import json
import re
from html import escape
from pathlib import Path
from typing import Any

from dtess.outputs.files import write_result
from dtess.records.store import DEFAULT_STORE
from dtess.results.tree import outline
from dtess.review.exports import check_output
from dtess.review.lookup import Stored, find_unless_person
from dtess.review.people.risk import DEFAULT_STUDY, PersonResult, assess
from dtess.review.trees import stored_tree
from dtess.web.documents import node_document, record_document, study_grid_document, tree_document

STATIC = Path(__file__).parent / "static"

_MOST_TREES = 40
_NUMBERS_IN_STATES = 1_500_000

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
<script type="application/json" id="report">{answers}</script>
<script type="importmap">{modules}</script>
<script type="module">import "dtess/main.js";</script>
<body></body>
</html>
"""


def report(
    id: str, output: str | Path, *, study: str = DEFAULT_STUDY, store: str | Path = DEFAULT_STORE
) -> None:
    """Write a record, or a person as assessed on `study`, as one page that opens offline."""
    check_output(Path(output), Path(store), (".html", ".htm"))
    found = find_unless_person(Path(store), id)
    page = record_page(found) if found else person_page(assess(id, study, store=store))
    write_result(Path(output), page)


def person_page(person: PersonResult) -> bytes:
    return _page(person.person, ["person", person.person], {"risk": person.to_dict()})


def record_page(found: Stored) -> bytes:
    record = record_document(found)
    entry = record["entry"]
    keys = [("", "")] if entry["kind"] in ("run", "exercise") else []
    for part in record.get("operators", ()):
        costly = [row["event"] for row in part["events"] if row["expected_loss_mw"] > 1e-6]
        keys += [
            (event, part["operator"]) for event in costly[: _MOST_TREES // len(record["operators"])]
        ]
    answers: dict[str, Any] = {"record": record}
    for event, operator in keys:
        tree = stored_tree(found, event, operator)
        grid, name = tree.study.grid, f"{event}|{operator}"
        answers.setdefault("grid", study_grid_document(tree.study))
        answers[f"tree|{name}"] = tree_document(found, tree)
        size = 4 * len(grid.branches) + 3 * len(grid.buses) + 2 * len(grid.units)
        size += (3 * len(grid.branches) + 12 * len(grid.buses)) * (
            tree.study.file.rules.flow == "ac"
        )
        size += (5 * len(grid.branches) + 6 * len(grid.buses) + 6 * len(grid.units)) * (
            tree.study.file.rules.frequency or tree.study.file.rules.restoration
        )
        weightiest = outline(tree.run.nodes, max(_NUMBERS_IN_STATES // size // len(keys), 1))
        answers |= {f"node|{name}|{k}": node_document(tree, k) for k in weightiest.children}
    return _page(f"{entry['study']} ({entry['id']})", ["record", entry["id"]], answers)


def _page(title: str, home: list[str], answers: dict[str, Any]) -> bytes:
    def as_script(document: object) -> str:
        return json.dumps(document, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

    modules = {_module_name(path): _as_data_url(path) for path in sorted(STATIC.rglob("*.js"))}
    sheets = re.findall(r'href="static/(\S+\.css)"', (STATIC / "index.html").read_text("utf-8"))
    return _PAGE.format(
        title=escape(f"DTESS: {title}"),
        style="\n".join((STATIC / name).read_text("utf-8") for name in sheets),
        answers=as_script({"home": home, "answers": answers}),
        modules=as_script({"imports": modules}),
    ).encode("utf-8", "replace")


def _module_name(path: Path) -> str:
    return f"dtess/{path.resolve().relative_to(STATIC.resolve()).as_posix()}"


def _as_data_url(module: Path) -> str:
    """A module in a data URL has no folder, so its imports go through the import map."""
    code = re.sub(
        r'from "(\.[^"]+)"',
        lambda found: f'from "{_module_name(module.parent / found[1])}"',
        module.read_text("utf-8"),
    )
    return f"data:text/javascript;base64,{base64.b64encode(code.encode()).decode()}"
