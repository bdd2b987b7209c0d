"""An event tree as indented text, with its figures."""

from rich.text import Text
from rich.tree import Tree

from dtess.cli.terminal import console, print_table, say, text
from dtess.inputs.durations import format_duration
from dtess.inputs.words import count, listing
from dtess.outputs.result import plain
from dtess.results.run import RunResult
from dtess.results.story import between, danger, happening, megawatts, outcome, percent
from dtess.results.tree import Shares, Stage, TreeNode, outline

_MOST_NODES = 24


def show_run(result: RunResult, everything: bool, reasons: bool = False) -> None:
    say(f"{result.study}, with {result.operator}", "bold")
    say()
    _show_tree(result, len(result.nodes) if everything else _MOST_NODES, reasons)
    say()
    if result.stages:
        _show_stages(result)
        say()
    show_losses(result)
    say(
        f"Load is lost with probability {percent(result.loss_probability)}. The worst of "
        f"{count(result.sequences, 'sequence')} loses {megawatts(result.worst_loss_mw)}."
    )
    if (restored := result.restored) and result.expected_loss_mw > 1e-6:
        say(
            f"Restored as the planner would, {restored.energy_mwh:,.1f} MWh are not supplied, "
            f"and {megawatts(restored.left_mw)} wait for the repair (expected values)."
        )
    if result.lowest_frequency_hz:
        say(f"The lowest frequency in any sequence is {result.lowest_frequency_hz:.3f} Hz.")
    if result.expected_loss_upper_mw - result.expected_loss_mw >= 0.05:
        say(
            f"Sequences with {percent(result.cut_off_probability)} in all were cut off. If they "
            f"lose everything, the expected loss is {megawatts(result.expected_loss_upper_mw)}. "
            "The avoidable loss, too, counts only what they had lost by then."
        )


def show_losses(result: RunResult) -> None:
    say(f"Expected loss: {megawatts(result.expected_loss_mw)}", "bold")
    if result.interval_mw:
        say(f"  {between(result.interval_mw)} over the profile's ranges (90% interval)")
    if causes := in_parts(result.loss_by_cause_mw):
        say(f"  {causes}")
    against = f"against the {result.emergency_dispatch} dispatch"
    say(f"Avoidable loss: {megawatts(result.avoidable_loss_mw)}, {against}", "bold")
    if causes := failings(result.avoidable_by_cause_mw):
        say(f"  {causes}")


def failings(shares: Shares) -> str:
    """The shares, unless the operator can only fail by being late."""
    return in_parts(shares) if shares.information or shares.decision or shares.action else ""


def in_parts(parts: object) -> str:
    """'dead islands 3.0 MW, collapse 1.0 MW' for the parts that matter."""
    words = [
        f"{cause.replace('_', ' ')} {megawatts(mw)}"
        for cause, mw in plain(parts).items()
        if abs(mw) >= 0.005
    ]
    return ", ".join(words)


def _show_tree(result: RunResult, most: int, reasons: bool) -> None:
    shown = outline(result.nodes, most)
    root = Tree(_label(result.nodes[0], reasons), guide_style="dim")
    waiting = [(0, root)]
    while waiting:
        number, twig = waiting.pop()
        children, hidden = shown.children[number], shown.hidden[number]
        if len(children) == 1 and not hidden and isinstance(twig.label, Text):
            # What follows for certain needs no new level.
            twig.label.append("\n").append(_label(children[0], reasons))
            waiting.append((children[0].id, twig))
            continue
        waiting += [(child.id, twig.add(_label(child, reasons))) for child in children]
        if hidden:
            share = percent(sum(child.branch_probability for child in hidden))
            risk = megawatts(sum(shown.risk_mw[child.id] for child in hidden))
            twig.add(text(f"{share} {len(hidden)} more, adding {risk} of expected loss", "dim"))
    console().print(root)
    if len(shown.children) < len(result.nodes):
        say(f"{len(shown.children)} of {len(result.nodes):,} nodes; --all shows all.", "dim")


def _label(node: TreeNode, reasons: bool) -> Text:
    label = Text()
    if node.branch_probability < 1:
        label.append(f"{percent(node.branch_probability)} ", "bold")
    label.append(f"{format_duration(node.time_s)} ", "cyan").append(text(happening(node)))
    label.append(f" #{node.id}", "dim")
    if reasons:
        factors = ", ".join(f"{k.replace('_', ' ')} {v:.2f}" for k, v in node.factors.items())
        said = {"seen": node.seen, "thought": node.thought, "factors": factors}
        for line in (*(f"{k}: {v}" for k, v in said.items() if v), *node.working):
            label.append(text(f"\n{line}", "dim"))
    if danger(node):
        label.append(f"\n{danger(node)}", "yellow")
    if node.ending:
        style = "red" if node.loss_mw > 1e-6 else "green"
        label.append(f"\n=> {outcome(node)}", style)
        label.append(f" (sequence: {percent(node.probability)})", "dim")
    return label


def _window(stage: Stage) -> str:
    """With the part that the row is about, if an event cuts it short."""
    whole = format_duration(stage.window_s)
    return f"{format_duration(stage.span_s)} of {whole}" if stage.span_s < stage.window_s else whole


def _show_stages(result: RunResult) -> None:
    say("If the dispatcher never acts:")
    sagging = any(stage.sagging for stage in result.stages)
    print_table(
        (
            "Stage",
            "At",
            "Overloaded",
            *["Low buses"] * sagging,
            "Window",
            "Fails with",
            "Loss if stabilized",
        ),
        (
            (
                str(stage.number),
                format_duration(stage.time_s),
                listing(stage.overloaded, 6) if stage.overloaded else "",
                *[listing(stage.sagging, 6) if stage.sagging else ""] * sagging,
                _window(stage),
                percent(stage.failure_probability),
                "no plan" if stage.note else megawatts(stage.loss_if_stabilized_mw or 0.0),
            )
            for stage in result.stages
        ),
        left=3 + sagging,
    )
