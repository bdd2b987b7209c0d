"""A sampled run as its first and its worst log, with the mean loss."""

from dtess.cli.terminal import print_table, say
from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.results.samples import SampledResult
from dtess.results.story import megawatts


def show_samples(result: SampledResult, _: bool) -> None:
    say(f"{result.study}, with {result.operator}", "bold")
    logs = {"The first sample": result.log}
    if result.worst_log != result.log:
        logs["The worst sample"] = result.worst_log
    for title, log in logs.items():
        say()
        rows = ((format_duration(line.time_s), line.kind, line.text) for line in log)
        print_table(("Time", "", title), rows, left=3, prose=True)
    say()
    say(f"Mean loss: {megawatts(result.expected_loss_mw)}", "bold")
    error = result.standard_error_mw
    spread = "" if error is None else f", standard error {megawatts(error)}"
    say(f"{count(result.samples, 'sample')} with seed {result.seed}{spread}.")
    if result.cut_off_samples:
        say(f"{result.cut_off_samples:,} were cut off and count with their loss so far.")
