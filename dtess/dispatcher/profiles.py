"""Finding the operator that a user names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from dtess.dispatcher.all_or_nothing import EchraOperator, FixedOperator
from dtess.dispatcher.protocol import Operator
from dtess.dispatcher.ranges import Range, drawn, read_ranges
from dtess.inputs.bundled import find_file
from dtess.inputs.errors import refusal
from dtess.inputs.schema import Section, lookup, plain_name, validate_tagged
from dtess.inputs.toml import overridden, read_toml
from dtess.inputs.words import quoted

OperatorSource = str | Path | float | Mapping[str, Any] | Operator
"""A bundled name, a profile file, a failure probability, a profile's keys, or an object."""

DEFAULT_OPERATOR = "operator-b"

_SIMPLE: dict[str, type[Section]] = {"fixed": FixedOperator, "echra": EchraOperator}


@dataclass(frozen=True)
class Profile:
    name: str
    operator: Operator
    ranges: tuple[Range, ...] = ()
    warnings: tuple[str, ...] = ()

    def document(self) -> dict[str, Any] | None:
        """The profile with every default spelled out; None for a user's own Python operator."""
        model = getattr(self.operator, "model", None)
        if not isinstance(self.operator, tuple(_models(model).values())):
            return None
        ranges = {each.key: [each.at(0), each.at(1)] for each in self.ranges}
        return _spelled_out(self.operator) | ({"ranges": ranges} if ranges else {})

    def changed(self, settings: Mapping[str, Any]) -> Operator:
        """The operator with some keys of its profile set otherwise."""
        if self.document() is None:
            raise refusal(self.name, "an operator in Python has no keys that could be changed")
        document = overridden(_spelled_out(self.operator), settings)
        return _operator(document, f"{self.name} with --change")

    def variants(self, settings: Mapping[str, Any] | None = None) -> list[Operator]:
        """An operator for each draw from the ranges, with `settings` on top."""
        return [self.changed({**draw, **(settings or {})}) for draw in drawn(self.ranges)]


def load_profile(source: OperatorSource | Profile) -> Profile:
    if isinstance(source, Profile):
        return source
    if isinstance(source, Mapping):
        return profile_from(source, str(lookup(source, "model")), "the operator")
    if isinstance(source, Operator):
        return Profile(str(getattr(source, "name", type(source).__name__)), source)
    try:
        probability = float(str(source))
    except ValueError:
        path = find_file("operator", source if isinstance(source, Path) else str(source))
        warnings: list[str] = []
        profile = profile_from(read_toml(path, warnings), path.stem, str(path))
        return replace(profile, warnings=tuple(warnings))
    if not 0 <= probability <= 1:
        raise refusal("--operator", f"{quoted(source)} is not a failure probability from 0 to 1")
    return Profile(f"fixed {probability:g}", FixedOperator(failure_probability=probability))


def profile_from(document: Mapping[str, Any], name: str, source: str) -> Profile:
    keys = {key: value for key, value in document.items() if plain_name(key) != "ranges"}
    operator = _operator(keys, source)
    ranges = read_ranges(
        lookup(document, "ranges") or {},
        _spelled_out(operator),
        lambda varied: _spelled_out(_operator(varied, source)),
        source,
    )
    return Profile(name, operator, ranges)


def _operator(document: Mapping[str, Any], source: str) -> Operator:
    models = _models(lookup(document, "model"))
    return cast(Operator, validate_tagged(models, "model", document, source))


def _models(wanted: object) -> dict[str, type[Section]]:
    """IDAC takes a while to load, which the others need not wait for."""
    if isinstance(wanted, str) and wanted in _SIMPLE:
        return _SIMPLE
    from dtess.dispatcher.idac.operator import IdacOperator

    return _SIMPLE | {"idac": IdacOperator}


def _spelled_out(operator: Operator) -> dict[str, Any]:
    return cast(Section, operator).model_dump(mode="json")
