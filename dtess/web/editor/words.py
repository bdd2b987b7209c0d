"""Errors and warnings in the editor's terms: its fields in place of keys and flags."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from dtess.inputs.errors import InputError, Problem
from dtess.results.story import megawatts

SOURCE = "the exercise"

FIELDS = {
    "case": "Grid",
    "conditions.rating_scale": "Rating scale",
    "conditions.load_scale": "Load scale",
    "conditions.units_out": "Units out",
    "conditions.branches_out": "Branches out",
    "conditions.dispatch": "Dispatch",
    "conditions.derive_ratings": "Unrated: \u00d7 base flow",
    "conditions.lte_ratio": "LTE: \u00d7 rating",
    "conditions.ste_ratio": "STE: \u00d7 rating",
    "rules.allowable.long": "Trips above rating",
    "rules.allowable.short": "Above LTE",
    "rules.allowable.critical": "Above STE",
    "rules.flow": "Flow",
    "rules.voltage.low_pu": "Band from, pu",
    "rules.voltage.high_pu": "Band to, pu",
    "rules.voltage.allowable": "Time below it",
    "rules.voltage.relay_pu": "Relays below, pu",
    "conditions.shunts": "Added shunts",
    "conditions.shunts.bus": "Added shunts",
    "conditions.shunts.mvar": "Added shunts",
    "conditions.shunts_in": "Shunts in",
    "conditions.shunts_out": "Shunts out",
    "conditions.unscaled_branches": "Not scaled",
    "conditions.taps": "Tap ranges",
    "conditions.units_off": "Units off",
    "conditions.black_start_units": "Start black",
    "conditions.critical_buses": "Critical buses",
    "rules.frequency": "Frequency",
    "rules.restoration": "Restoration",
    "rules.frequency_control.nominal_hz": "Nominal, Hz",
    "rules.frequency_control.inertia_s": "Inertia if none, s",
    "rules.frequency_control.relay_hz": "Relays shed at, Hz",
    "rules.restart.cold_after": "Cold after",
    "rules.restart.cold_factor": "Cold: \u00d7 load",
    "exercise.title": "Title",
    "exercise.goal": "Learning goal",
    "exercise.briefing": "Briefing",
    "exercise.hints": "Hints",
    "exercise.difficulty": "Difficulty",
    "exercise.duration": "Duration",
    "exercise.tolerance_mw": "Extra loss allowed",
    "exercise.title_in_assessment": "Show these two in an assessment",
}
_OF_AN_EVENT = {
    **dict.fromkeys(("at", "after"), "Time or delay"),
    "when": "After condition",
    **dict.fromkeys(("trip_branch", "freeze_measurement"), "Branch numbers"),
    "trip_unit": "Unit numbers",
    **dict.fromkeys(("trip_bus", "darken_bus"), "Bus numbers"),
    "trip_link": "Link numbers",
    "trip_shunt": "Shunt numbers",
    "bus": "Bus",
    "scale": "To, %",
    "by_mw": "MW",
    "branch": "Branch",
    "to_mw": "To, MW",
}
_LONG_MW = re.compile(r"(\d[\d,]*\.\d{2,}) MW")
_DERIVE = f"“{FIELDS['conditions.derive_ratings']}”"
_PHRASES = {
    r"set derive_ratings = (\S+) under \[conditions\] or pass --set \S+": rf"set {_DERIVE} to \1.",
    r'set dispatch = "secure" under \[conditions\] or pass --set \S+': "set “Dispatch” to secure.",
    r"conditions\.ratings_mw can give": f"{_DERIVE} can give",
    r'(?:rules\.)?flow = "(ac|dc)"': r"“Flow” set to \1",
    r"(?:rules\.)?(frequency) = true": "“Frequency” ticked",
    r"(?:rules\.)?(restoration) = true": "“Restoration” ticked",
    r"rules\.allowable(?!\.\w)": "“Trips above rating”, “Above LTE” and “Above STE”",
    r"Make it longer, or let its overloads trip sooner": (
        "Raise “Duration”, or shorten “Trips above rating”"
    ),
    r"Lower it, or leave it out": "Lower “Extra loss allowed”, or leave it blank",
    r"this event does nothing; give one of: .*": "it does nothing; fill it in, or remove it",
    r"; use: dtess .*": "",
}


def in_fields(text: str) -> str:
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    keys = r"\b(?:conditions|rules|exercise)(?:\.\w+)+"
    return re.sub(keys, lambda key: f"“{FIELDS[key[0]]}”" if key[0] in FIELDS else key[0], text)


def all_in_fields(lines: Iterable[str]) -> list[str]:
    """For warnings, whose MW are also rounded as on the rest of the page."""
    return [
        _LONG_MW.sub(lambda mw: megawatts(float(mw[1].replace(",", ""))), in_fields(line))
        for line in lines
    ]


@contextmanager
def faults_in_fields(source: str = SOURCE) -> Iterator[None]:
    """`source` is the name under which the draft is read."""
    try:
        yield
    except InputError as error:
        raise InputError(*(_reworded(it, source) for it in error.problems)) from None


def _reworded(problem: Problem, source: str) -> Problem:
    where, what = _place(problem.where, source), in_fields(problem.what)
    if where.endswith(_OF_AN_EVENT["scale"]):
        # The file has a share where the field has per cent. What was typed as text stays.
        shares = r"^-?\d[\d.e+-]*(?= is )|(?<= )\d[\d.]*$"
        what = re.sub(shares, lambda share: f"{100 * float(share[0]):.12g}", what)
    return Problem(where, what)


def _place(where: str, source: str) -> str:
    key = where.removeprefix(f"{source}, ")
    if key == where == source != SOURCE:
        return f"Save under the name ({source})"
    if key.startswith("case: "):
        return f"Grid: {key.removeprefix('case: ')}"
    path = re.sub(r"\[\d+\]", "", key)
    if event := re.match(r"events\[(\d+)\]", key):
        field = _OF_AN_EVENT.get(path.rpartition(".")[2])
        return f"Event {event[1]}" + (f", {field}" if field else "")
    if tap := re.match(r"conditions\.taps\W+(\w+)", key):
        return f"Tap ranges, branch {tap[1]}"
    return FIELDS.get(path, "The base case" if key == "base case" else where)
