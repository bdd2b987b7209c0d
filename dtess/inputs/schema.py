"""Checking documents against pydantic models, with errors in the user's terms."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from dtess.inputs.errors import InputError, Problem, advice, refusal
from dtess.inputs.numbers import parse_number
from dtess.inputs.words import quoted


def plain_name(name: str) -> str:
    """'Load (MW)' and 'load-mw' both become 'load_mw'."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def lookup(document: Mapping[str, Any], key: str) -> Any:
    """The value of a key in any letter case, or None."""
    return next((value for name, value in document.items() if plain_name(name) == key), None)


class Section(BaseModel):
    """A table of a TOML file: immutable, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        plain: dict[str, object] = {}
        for key, value in table.items():
            if (name := plain_name(str(key))) in plain:
                raise ValueError(f"'{name}' is given twice; keep one")
            plain[name] = value
        return plain


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{quoted(value)} is not a number")
    return value


def from_percent(value: object) -> object:
    """'5%' as 0.05. Anything else stays as it is."""
    if not isinstance(value, str) or not value.rstrip().endswith(("%", "\uff05")):
        return value
    return float(f"{parse_number(value.rstrip()[:-1].strip(), None) / 100:.15g}")


def _lower(value: object) -> object:
    return re.sub(r"[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


def level(levels: Mapping[str, float], value: object) -> object:
    """For a number that may also be written as the name of a level."""
    if not isinstance(value, str) or not value.strip()[:1].isalpha():
        return value
    if (name := str(_lower(value))) not in levels:
        raise ValueError(f"{quoted(value)} is not a number or a level; {advice(name, [*levels])}")
    return levels[name]


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple | set | range) else [value]


Number = Annotated[float, BeforeValidator(_no_boolean)]
Whole = Annotated[int, BeforeValidator(_no_boolean)]
Share = Annotated[Number, BeforeValidator(from_percent)]
"""A number that may also be written as "5%"."""
Probability = Annotated[Number, Field(ge=0, le=1), BeforeValidator(from_percent)]
Score = Annotated[Number, Field(ge=0, le=100)]
AnyCase = BeforeValidator(_lower)
"""Marks a choice that may be written in any letter case."""
OneOrMany = BeforeValidator(_listed)
"""Marks a list that may be written as its single item."""


def raise_all(faults: Sequence[str]) -> None:
    """From a validator: report each of these as a problem of its own."""
    if faults:
        raise ValueError("\n".join(faults))


def repeated_names(names: Iterable[str]) -> list[str]:
    return [
        f"the name {quoted(name)} is given {times} times; give each its own"
        for name, times in Counter(names).items()
        if times > 1
    ]


def exactly_one(section: Section, *keys: str) -> None:
    if sum(getattr(section, key) is not None for key in keys) != 1:
        raise ValueError(f"give exactly one of: {', '.join(keys)}")


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: object, source: str, context: object = None) -> Model:
    """The checked document. Raises `InputError` with all of its faults."""
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        problems = [
            Problem(_place(source, fault["loc"]), what)
            for fault in error.errors()
            if not _follows_from_items(fault)
            for what in _explain(model, fault).split("\n")
        ]
        raise InputError(*problems) from None


def validate_tagged(
    models: Mapping[str, type[Model]],
    tag: str,
    document: Mapping[str, Any],
    source: str,
    context: object = None,
) -> Model:
    """The checked document, as the model that its `tag` key names."""
    name = _lower(lookup(document, tag))
    if name is None:
        raise refusal(f"{source}, {tag}", f"this key is required; use one of: {', '.join(models)}")
    if not isinstance(name, str) or name not in models:
        what = f"{quoted(name)} is not a choice here; {advice(str(name), [*models])}"
        raise refusal(f"{source}, {tag}", what)
    return validate(models[name], document, source, context)


def _follows_from_items(fault: ErrorDetails) -> bool:
    """pydantic also calls a list too short when its items were refused."""
    return fault["type"] == "too_short" and len(fault["input"]) >= fault["ctx"]["min_length"]


def _place(source: str, location: tuple[int | str, ...]) -> str:
    """'study.toml, events[2].at': list items count from 1."""
    path = [part for part in location if part not in ("[key]", "")]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    return f"{source}, {key.lstrip('.')}" if key else source


_EXPECTED = {
    "bool": "true or false",
    "dict": "a table of keys and values",
    "finite": "a finite number",
    "float": "a number such as 0.75",
    "int": "a whole number",
    "list": "a list in square brackets",
    "model": "a table of keys and values",
    "string": "text in quotes",
    "tuple": "a list: values in [ ], or tables that each start with [[name]]",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def _explain(model: type[BaseModel], fault: ErrorDetails) -> str:
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "missing":
        return "this key is required"
    if kind == "extra_forbidden":
        return _unknown_key(model, [part for part in fault["loc"] if isinstance(part, str)])
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_short":
        return f"give at least {context['min_length']}, not {len(value)}"
    if kind == "literal_error":
        expected = context["expected"]
        choices = re.findall(r"'([^']*)'", expected) or re.findall(r"\d+", expected)
        return f"{quoted(value)} is not a choice here; {advice(str(value), choices)}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            # What was written with a unit is a duration, and its bound is in seconds.
            unit = " s" * (isinstance(value, str) and value.strip()[-1:].isalpha())
            return f"{quoted(value)} is out of range; it must be {words} {context[bound]:g}{unit}"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"{quoted(value)} cannot be used; write {expected}"
    return f"{quoted(value)} cannot be used: {fault['msg']}"


def _unknown_key(model: type[BaseModel], path: list[str]) -> str:
    *table, key = path
    known = list(_keys(model))
    siblings = [name for *parents, name in known if parents == table]
    for *parents, name in known:
        if name == key:
            home = f"under [{'.'.join(parents)}]" if parents else "at the top, before any [table]"
            return f"this key belongs {home}"
    return f"unknown key; {advice(key, siblings)}"


def _keys(annotation: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The path of every key that a model allows, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (*path, name)
            yield from _keys(field.annotation, (*path, name))
    else:
        for argument in get_args(annotation):
            yield from _keys(argument, path)
