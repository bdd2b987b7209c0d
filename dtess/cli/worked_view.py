"""A calculation that shows its working, as text."""

from dtess.cli.terminal import print_table, say
from dtess.outputs.result import Worked


def show_worked(result: Worked, _: bool) -> None:
    say(result.title, "bold")
    say()
    if rows := result._shown_rows():
        headers = [key.replace("_", " ").capitalize() for key in rows[0]]
        print_table(headers, ([_cell(value) for value in row.values()] for row in rows))
        say()
    for line in result.working:
        say(line)
    say()
    say(result._headline(), "bold")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:,.5g}"
    return "-" if value is None else str(value)
