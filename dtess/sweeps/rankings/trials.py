"""The remedies to try: each as a study and an operator with it in place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dtess import hra
from dtess.dispatcher.profiles import Profile, load_profile
from dtess.dispatcher.protocol import Operator
from dtess.dispatcher.remedies import remedies as operator_remedies
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import InputError, Problem, raise_if_any
from dtess.inputs.schema import lookup, plain_name
from dtess.inputs.toml import overridden
from dtess.inputs.words import quoted
from dtess.study.attachments import TABLES, Attachment, Fallible, OwnRemedy
from dtess.study.definition import Study, study_from

_AREAS = {"equipment": "maintenance", "protection": "protection", "jobs": "safety measures"}


class Trial(NamedTuple):
    area: str
    name: str
    study: Study
    operator: Operator


def usual_trials(study: Study, profile: Profile, costly: list[str]) -> Iterator[Trial]:
    for remedy in operator_remedies(profile.operator, costly):
        yield Trial("dispatchers", remedy.name, study, profile.changed(remedy.settings))
    for table, k, attachment in _attachments(study):
        for name, keys in _improvements(table, attachment).items():
            label = f"{attachment.name or f'{table} {k + 1}'}, {name}"
            entry = overridden(attachment.model_dump(mode="json"), keys)
            yield Trial(
                _AREAS[table], label, _with(study, table, k, entry, label), profile.operator
            )


def own_trials(study: Study, profile: Profile) -> list[Trial]:
    """The study's `[[remedies]]`. Raises `InputError` with the faults of all."""
    found, problems = [], list[Problem]()
    for remedy in study.file.remedies:
        try:
            found.append(_own(study, profile, remedy))
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    return found


def check_remedies(study: Study) -> list[str]:
    """Raise the faults that the study's remedies have with any operator, and return warnings."""
    problems, warnings = list[Problem](), list[str]()
    for remedy in study.file.remedies:
        faults = _fewest_faults(study, remedy)
        if remedy.of == "operator" and any("." in key for key in remedy.set):
            # It may name a part that only the user's own profile has.
            warnings += [f"{fault} (it fits no bundled operator)" for fault in faults]
        else:
            problems += faults
    raise_if_any(problems)
    return warnings


def swaps_model(profile: Profile, settings: Mapping[str, Any]) -> bool:
    old, new = (profile.document() or {}).get("model"), lookup(settings, "model")
    return None not in (old, new) and str(new).strip().lower() != old


def changed_operator(profile: Profile, settings: Mapping[str, Any]) -> Operator:
    """Another model starts afresh, without the keys of the old one."""
    if swaps_model(profile, settings):
        return load_profile(overridden({}, settings)).operator
    return profile.changed(settings)


def _fewest_faults(study: Study, remedy: OwnRemedy) -> tuple[Problem, ...]:
    found = []
    others = bundled("operator") if remedy.of == "operator" else ()
    for source in ("0.1", *others):
        try:
            _own(study, load_profile(source), remedy)
        except InputError as error:
            found.append(error.problems)
        else:
            return ()

    def distance(faults: tuple[Problem, ...]) -> tuple[int, int]:
        return len(faults), sum("use one of" in it.what for it in faults)

    return min(found, key=distance)


def _own(study: Study, profile: Profile, remedy: OwnRemedy) -> Trial:
    place = _place(study, remedy.name)
    if remedy.of == "operator":
        where = place if swaps_model(profile, remedy.set) else f"{place} for {profile.name}"
        with _reported_at(where, f"{profile.name} with --change", "the operator"):
            return Trial("dispatchers", remedy.name, study, changed_operator(profile, remedy.set))
    table, k, attachment = next(it for it in _attachments(study) if it[2].name == remedy.of)
    with _reported_at(place):
        entry = _entry(attachment, remedy.set)
    return Trial(
        _AREAS[table], remedy.name, _with(study, table, k, entry, remedy.name), profile.operator
    )


def _place(study: Study, remedy: str) -> str:
    return f"{study.name}, remedy {quoted(remedy)}"


@contextmanager
def _reported_at(place: str, *in_place_of: str) -> Iterator[None]:
    def moved(where: str) -> str:
        old = next((it for it in in_place_of if where.startswith(it)), None)
        return f"{place}, {where}" if old is None else place + where.removeprefix(old)

    try:
        yield
    except InputError as error:
        raise InputError(*(Problem(moved(it.where), it.what) for it in error.problems)) from None


def _entry(attachment: Attachment, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The attachment's keys with the settings. Those that it does not have are its model's."""
    entry, own = attachment.model_dump(mode="json"), type(attachment).model_fields
    model = lookup(settings, "model")
    given = model if isinstance(model, Mapping) else {}
    is_whole = set(attachment.model or ()) <= set(given)
    if (kind := lookup(given, "model")) and (kind != attachment.kind or is_whole):
        entry["model"] = None
    if isinstance(attachment, Fallible):
        if model is not None:
            entry["failure_probability"] = None
        elif lookup(settings, "failure_probability") is not None:
            entry["model"] = None
    has_model = model is not None or entry["model"] is not None

    def path(key: str) -> str:
        return f"model.{key}" if has_model and plain_name(key.split(".")[0]) not in own else key

    return overridden(entry, {path(key): value for key, value in settings.items()})


def _with(study: Study, table: str, position: int, entry: Mapping[str, Any], name: str) -> Study:
    document = study.file.model_dump(mode="json") | {"remedies": []}
    document[table][position] = entry
    changed = study_from(document, study.name, _place(study, name), Path(), study.grid)
    return replace(study, file=changed.file)


def _attachments(study: Study) -> Iterator[tuple[str, int, Attachment]]:
    for table in TABLES:
        yield from ((table, k, each) for k, each in enumerate(getattr(study.file, table)))


def _improvements(table: str, attachment: Any) -> dict[str, Mapping[str, Any]]:
    model = attachment.model or {}
    if table == "jobs":
        return {"half the failures": {"trip_share": attachment.trip_share / 2}}
    if not model:
        return {"half the failures": {"failure_probability": attachment.failure_probability / 2}}
    if attachment.kind == "secondary-system":
        half = f"{float(model['time'].removesuffix('s')) / 2}s"
        return {"tested twice as often": {"model.time": half}}
    if attachment.kind == "forced-outage":
        causes = [
            cause | {"human_error": _halved(cause["human_error"])} for cause in model["causes"]
        ]
        return {"half the human error": {"model.causes": causes}}
    found: dict[str, Mapping[str, Any]] = {
        "half the human error": {"model.human_error": _halved(model["human_error"])}
    }
    return found | ({"at the best period": {"model.period": None}} if model.get("period") else {})


def _halved(human_error: Any) -> float:
    if isinstance(human_error, Mapping):
        human_error = hra.evaluate(human_error).failure_probability
    return float(human_error / 2)
