"""Keeping a result's table from replacing a user's own, also one that this command did not read."""

from contextlib import suppress
from pathlib import Path

from dtess.grid.formats.folders import belongs_to_a_grid
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.sources import one_command, real
from dtess.inputs.text import is_file


def check_no_input_table(path: Path, content: bytes) -> None:
    """An earlier result of the same kind has the same header, and may be replaced."""
    if belongs_to_a_grid(path) or belongs_to_a_grid(real(path)):
        raise refusal(path, "this name belongs to the grid in that folder; choose another name")
    if not is_file(path):
        return
    from dtess.files.table_kinds import table_kind

    kind, header = None, content.partition(b"\n")[0].strip()
    # Looking at it does not make it an input of this command.
    with one_command(), suppress(InputError, OSError), path.open("rb") as file:
        if file.readline(100_000).strip() != header:
            kind = table_kind(path, ())
    if kind:
        what = f"this looks like a table of your own ({kind}), and it was left as it is"
        raise refusal(path, f"{what}; choose another name, or delete it first")
