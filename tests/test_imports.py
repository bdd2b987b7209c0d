"""No file imports one that imports it: not at the top, not in a function, and not for types."""

import ast
import re

import networkx

from tests.support import ROOT


def file_of(module):
    path = ROOT.joinpath(*module.split("."))
    return next((it for it in (path.with_suffix(".py"), path / "__init__.py") if it.exists()), None)


def python_imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (file_of(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield file_of(f"{node.module}.{alias.name}") or file_of(node.module)


def script_imports(path):
    names = re.findall(r'(?:from |import\(?\s?)"(\.[^"]+)"', path.read_text("utf-8"))
    return [(path.parent / name).resolve(strict=True) for name in names]


def circles(pattern, imports):
    files = [path.resolve() for path in (ROOT / "dtess").rglob(pattern)]
    graph = networkx.DiGraph((path, it) for path in files for it in imports(path) if it)
    assert graph.number_of_edges() > len(files)
    return [group for group in networkx.strongly_connected_components(graph) if len(group) > 1]


def test_python_files_import_in_one_direction():
    assert circles("*.py", python_imports) == []


def test_scripts_import_in_one_direction():
    assert circles("*.js", script_imports) == []
