"""The public interface as plain data.

At a release, `python -m tests.interface.describe` writes it beside this file. A released file
never changes.
"""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import typer

import dtess
from dtess.cli import make_app
from dtess.web.app import create_app
from tests.support import ROOT

# What docs/idac.md promises to an operator in Python. The rest of these classes is internal.
PROMISED = {
    "Decision": {"window_s", "overloaded", "span_s", "waited_s", "memory", "failures"}
    | {"plan", "spread", "state"},
    "State": {"flow_mw", "shown_mw", "loading", "output_mw", "load_mw"},
    "Plan": {"orders", "shed_mw"},
}
BUILT_BY_USERS = ("Order", "Response")


def describe():
    """A set of promises, each a line of text. An addition only adds lines."""
    return {*_python(), *_commands(), *_routes()}


def _python():
    seen = set()
    for module in (dtess, dtess.hra, dtess.equipment):
        for name in module.__all__:
            found = getattr(module, name)
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(found):
                yield from _function(f"{module.__name__}.{name}", found, seen)
            elif inspect.isclass(found):
                yield from _class(found, seen)


def _function(name, function, seen):
    required = []
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}: argument {position} is {argument.name}"
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name}: takes any {argument.kind.description} arguments"
            continue
        yield f"{name}: takes {argument.name}"
        if argument.default is argument.empty:
            required.append(argument.name)
        else:
            yield f"{name}: {argument.name} defaults to {argument.default}"
    yield f"{name}: requires {required}"
    yield from _reached(function.__annotations__.get("return"), seen)


def _reached(annotation, seen):
    if inspect.isclass(annotation) and annotation.__module__.startswith("dtess"):
        yield from _class(annotation, seen)
    for inner in typing.get_args(annotation):
        yield from _reached(inner, seen)


def _class(kind, seen):
    if kind in seen:
        return
    seen.add(kind)
    name = kind.__name__
    if name in BUILT_BY_USERS:
        yield from _function(name, kind.__init__, seen)
    members = {key: getattr(kind, key) for key in dir(kind)}
    if dataclasses.is_dataclass(kind):
        members |= {field.name: field.type for field in dataclasses.fields(kind)}
    for key, member in members.items():
        if key.startswith("_") or key not in PROMISED.get(name, members) or hasattr(Exception, key):
            continue
        yield f"{name}.{key}"
        if inspect.isfunction(member):
            yield from _function(f"{name}.{key}", member, seen)
        else:
            yield from _reached(member, seen)


def _commands():
    root = typer.main.get_command(make_app())
    for name, command in {"": root, **root.commands}.items():
        line = f"dtess {name}".strip()
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        needed = [each.opts[0] for each in options if each.required]
        yield f"{line}: requires {sum(each.required for each in arguments)} arguments and {needed}"
        for position, argument in enumerate(arguments):
            yield f"{line}: argument {position} is {argument.metavar}"
        for option in options:
            form = "a switch" if option.is_flag else "repeatable" if option.multiple else "a value"
            yield from (
                f"{line} {flag}: {form}, by default {option.default}" for flag in option.opts
            )


def _routes():
    """The console's own routes are not public."""
    manual = (ROOT / "docs/http-api.md").read_text("utf-8").partition("## The console's own")[0]
    server = create_app(dataclasses.make_dataclass("Idle", ["tokens"])(None), ())._app
    schema = server.openapi()
    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            if f"`{(line := f'{method.upper()} {path}')}`" in manual:
                yield line
                body = route.get("requestBody", {}).get("content", {}).get("application/json", {})
                yield from _body(line, body.get("schema", {}), schema["components"]["schemas"])
    yield f"GET {server.openapi_url}"
    yield f"WebSocket {server.url_path_for('live_view', desk='{desk}')}"


def _body(line, schema, named):
    if reference := schema.get("$ref"):
        schema = named[reference.rpartition("/")[2]]
        yield f"{line}: requires {schema.get('required', [])}"
    for key, inner in schema.get("properties", {}).items():
        yield f"{line}: takes {key}"
        yield from _body(f"{line}, {key}", inner, named)
    yield from (f"{line}: may be {value}" for value in schema.get("enum", ()))
    for inner in filter(None, [*schema.get("anyOf", ()), schema.get("items")]):
        yield from _body(line, inner, named)


if __name__ == "__main__":
    released = Path(__file__).with_name(f"{dtess.__version__}.json")
    with released.open("x", encoding="utf-8") as file:
        file.write(json.dumps(sorted(describe()), indent=0) + "\n")
