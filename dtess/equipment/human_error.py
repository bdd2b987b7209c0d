"""A human error probability: a number, a table of any HRA method, or the name of such a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from dtess.equipment.reading import Reading, locate
from dtess.hra.methods import METHODS
from dtess.hra.result import HraResult, Method
from dtess.inputs.errors import InputError
from dtess.inputs.numbers import parse_number
from dtess.inputs.schema import from_percent, validate_tagged
from dtess.inputs.toml import read_toml
from dtess.inputs.words import quoted


@dataclass(frozen=True)
class Estimate:
    probability: float
    method: Method | None = None
    result: HraResult | None = None

    def __str__(self) -> str:
        return f"{self.probability:.5g}" + (f" by {self.source}" if self.result else "")

    @property
    def source(self) -> str:
        return self.result.method.upper() if self.result else "given"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result.warnings if self.result else ()


def _estimate(given: object, info: ValidationInfo) -> Estimate:
    if isinstance(given, Estimate):
        return given
    if isinstance(given, Mapping):
        return _by_method(given, "")
    given = from_percent(given)
    if isinstance(given, str) and re.fullmatch(r"\s*-?[\d.,]+([eE]-?\d+)?\s*", given):
        given = parse_number(given.strip(), None)
    if isinstance(given, str | Path):
        reading = Reading.of(info)
        path = locate("hra", given, reading.folder_of(given))
        return _by_method(read_toml(path, reading.warnings), str(given))
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given <= 1:
        raise ValueError(
            f"{quoted(given)} cannot be used; write a probability from 0 to 1, the table of an "
            'hra method, or the name of an hra file or example such as "pchra"'
        )
    return Estimate(float(given))


def _by_method(document: Mapping[str, object], source: str) -> Estimate:
    try:
        method = validate_tagged(METHODS, "method", document, source)
    except InputError as error:
        lines = (line.lstrip(",: ") for line in str(error).split("\n"))
        raise ValueError("\n".join(lines)) from None
    result = method.evaluate()
    if result.failure_probability is None:
        raise ValueError("AHP gives weights and no probability; use slim, which includes it")
    return Estimate(result.failure_probability, method, result)


def _document(estimate: Estimate) -> object:
    if estimate.method is None:
        return estimate.probability
    return estimate.method.model_dump(mode="json", exclude_none=True)


HumanError = Annotated[Estimate, PlainValidator(_estimate), PlainSerializer(_document)]
