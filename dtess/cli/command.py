"""What holds for every command, around its own work."""

from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer.core import TyperCommand

from dtess.cli.terminal import showing_notices
from dtess.inputs.errors import InputError, Problem, raise_if_any
from dtess.inputs.sources import one_command
from dtess.inputs.tables import names_a_table
from dtess.inputs.text import exists
from dtess.inputs.words import listing, quoted

if TYPE_CHECKING:
    from dtess.files.kinds import FileKind

_STUDY: tuple["FileKind", ...] = ("study", "grid")
_TAKEN_BY_OPTION: dict[str, tuple["FileKind", ...]] = {
    "study": _STUDY,
    "case": ("grid",),
    "operator": ("operator",),
    "events": ("outages",),
    "load_profile": ("loads",),
    "identifier": (),
    "subject": (),
}
_TAKEN_AS_FILE: dict[str, tuple["FileKind", ...]] = {
    "hra": ("hra",),
    "equipment": ("equipment",),
    "fit-lifetimes": ("lifetimes", "inspections"),
    "calibrate": ("responses",),
}
_TABLES = {"outages", "loads", "lifetimes", "responses"}
_MAY_BE_A_PERSON = ("identifier", "subject", "source")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)
        rest = super().parse_args(ctx, args)
        raise_if_any(list(self._repeated(ctx, given)))
        return rest

    def invoke(self, ctx: Any) -> Any:
        with showing_notices():
            try:
                with one_command():
                    return super().invoke(ctx)
            except InputError as error:
                raise InputError(*self._redirected(ctx.params, error.problems)) from None

    def _repeated(self, ctx: Any, args: list[str]) -> Iterator[Problem]:
        """The parser keeps only the last value of an option, so parse again and keep all."""
        probe = copy(self)
        probe.params = [copy(each) for each in self.params]
        options: list[Any] = [each for each in probe.params if each.param_type_name == "option"]
        single = [each for each in options if not each.multiple and not each.is_flag]
        for option in single:
            option.multiple = True
        found = probe.make_parser(ctx).parse_args(args)[0]
        for option in single:
            if len(values := dict.fromkeys(found.get(option.name) or ())) > 1:
                what = f"this takes one value, and was given {listing(map(quoted, values))}"
                compare = "; 'dtess sweep' compares several" * (option.name == "operator")
                yield Problem(option.opts[0], what + (compare or "; keep one"))

    def _redirected(self, given: dict[str, Any], problems: tuple[Problem, ...]) -> list[Problem]:
        """The faults of a file that is meant for another command give way to saying so."""
        taken = dict(_TAKEN_BY_OPTION)
        if self.name in _TAKEN_AS_FILE:
            taken |= dict.fromkeys(("file", "source"), _TAKEN_AS_FILE[self.name])
        found = list(problems)
        for name, kinds in taken.items():
            values = given.get(name) or ()
            for source in map(str, [values] if isinstance(values, str | Path) else values):
                if name not in _MAY_BE_A_PERSON or exists(Path(source)):
                    found = _with_pointer(found, source, kinds)
        return found


def _with_pointer(
    problems: list[Problem], source: str, kinds: tuple["FileKind", ...]
) -> list[Problem]:
    from dtess.files.kinds import kind_of, use_of, what_it_is

    about = [it for it in problems if Path(source).stem in str(it)]
    if not about or (kind := kind_of(source, kinds)) is None or kind in kinds:
        return problems
    what = f"{what_it_is(kind)}; {use_of(kind, source)}"
    if _TABLES & set(kinds) and names_a_table(source):
        # One wrong heading can make a table look like another kind, so its faults stay.
        return [*problems, Problem(source, f"this looks like {what}")]
    return [Problem(source, f"this is {what}"), *(it for it in problems if it not in about)]
