"""`dtess report` and `dtess export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dtess.review.exports
import dtess.web.report
from dtess.cli import options
from dtess.cli.input_tables import check_no_input_table
from dtess.cli.terminal import print_done
from dtess.outputs.files import write_result
from dtess.records.store import DEFAULT_STORE
from dtess.review.people.risk import DEFAULT_STUDY

Subject = Annotated[str, Argument(metavar="ID", help="A record's id, 'last', or a person's name.")]


Output = Annotated[Path, Option(metavar="FILE", help="The file to write.")]


def report(
    subject: Subject,
    output: Output,
    study: Annotated[
        str, Option("--study", metavar="STUDY", help="For a person: what to sweep.")
    ] = DEFAULT_STUDY,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Write one HTML file that opens offline, for a run, sweep, exercise or person."""
    dtess.web.report.report(subject, output, study=study, store=store)
    print_done(json, f"Wrote {output}.", path=str(output))


def export(
    subject: Subject,
    format_: Annotated[
        str, Option("--format", metavar="NAME", help=f"{', '.join(dtess.review.exports.FORMATS)}.")
    ],
    output: Output,
    event: Annotated[str, Option(metavar="NAME", help='Of a sweep, one tree: "branch 7".')] = "",
    operator: Annotated[str, Option(metavar="NAME", help="Whose tree.", show_default="first")] = "",
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Write a record, a class, or a person's training records in another tool's format."""
    dtess.review.exports.check_export(format_ := format_.lower(), output, store)
    content = dtess.review.exports.exported(store, subject, format_, event, operator)
    if format_ == "csv":
        check_no_input_table(output, content)
    write_result(output, content)
    print_done(json, f"Wrote {output}.", path=str(output))
