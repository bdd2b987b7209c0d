"""No text is read or written in the system's code page, which on Windows is not UTF-8."""

import ast

import pytest

from tests.support import ROOT

PLACE_OF_ENCODING = {"read_text": 0, "write_text": 1}


def lacks_encoding(call):
    """Ruff's rule sees this only where it can tell that an object is a path, and not in pipes."""
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    method = getattr(call.func, "attr", None)
    if "encoding" in keywords:
        return False
    if method in PLACE_OF_ENCODING:
        return len(call.args) <= PLACE_OF_ENCODING[method]
    if method == "open":
        mode = keywords.get("mode") or next(iter(call.args), ast.Constant("r"))
        return isinstance(mode, ast.Constant) and set(str(mode.value)) <= set("rwxat+")
    asked = (keywords.get(name) for name in ("text", "universal_newlines"))
    return any(getattr(value, "value", None) is True for value in asked)


def calls_without_encoding(code):
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return list(filter(lacks_encoding, calls))


def test_the_search_finds_each_form():
    wrong = "p.read_text(); p.write_text(t); p.open(); p.open('w'); run(c, text=True)"
    right = "p.read_text('utf-8'); p.open('rb'); zip.open(member); run(c, encoding='utf-8')"
    assert [len(calls_without_encoding(code)) for code in (wrong, right)] == [5, 0]


@pytest.mark.parametrize("folder", ["dtess", "tests", "benchmarks"])
def test_every_text_file_and_pipe_has_a_named_encoding(folder):
    files = {path.relative_to(ROOT).as_posix(): path for path in (ROOT / folder).rglob("*.py")}
    assert [
        f"{name}:{call.lineno}"
        for name, path in files.items()
        for call in calls_without_encoding(path.read_bytes())
    ] == []
