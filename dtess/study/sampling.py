"""Playing an operator forward on the SimPy clock, drawing its choices and times."""

import math
import statistics
from collections.abc import Callable, Generator
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import Situation
from dtess.cascade.unfolding import record
from dtess.dispatcher.profiles import Profile
from dtess.inputs.errors import refusal
from dtess.inputs.words import quoted
from dtess.outputs.result import plain, typed
from dtess.records.store import Record
from dtess.results.samples import LogLine, SampledResult
from dtess.results.story import danger, happening, outcome
from dtess.scheduler.tree import TOO_MANY_NODES, Node, check_shares
from dtess.study.definition import Study
from dtess.study.recording import Recorder, StorePath

if TYPE_CHECKING:
    import simpy

MOST_SAMPLES = 1_000_000
_SAMPLES_PER_CACHE = 200

Path = list[Node[Situation]]


def sample_study(
    study: Study,
    profile: Profile,
    samples: int,
    seed: int,
    store: StorePath,
    progress: Callable[[int, int], None] | None = None,
) -> SampledResult:
    if not isinstance(samples, int) or not 1 <= samples <= MOST_SAMPLES:
        raise refusal("--samples", f"{quoted(samples)} is not a number from 1 to {MOST_SAMPLES:,}")
    recorder = Recorder(store, study, [profile], study.script_warnings, samples=samples, seed=seed)
    random = Random(seed)
    losses_mw: list[float] = []
    first: Path = []
    worst: Path = []
    cut_off, worst_mw = 0, -1.0
    for done in range(samples):
        if done % _SAMPLES_PER_CACHE == 0:
            cascade = replace(study.cascade(profile.operator), random=random)
        path = _play(cascade, random)
        last = path[-1]
        losses_mw.append(cascade.losses(last.situation, last.ending).total)
        cut_off += bool(last.ending and last.ending.cut_off)
        first = first or path
        if losses_mw[-1] > worst_mw:
            worst, worst_mw = path, losses_mw[-1]
        if progress:
            progress(done + 1, samples)
    result = SampledResult(
        id=None,
        study=study.name,
        operator=profile.name,
        samples=samples,
        seed=seed,
        expected_loss_mw=statistics.fmean(losses_mw),
        standard_error_mw=statistics.stdev(losses_mw) / math.sqrt(samples) if samples > 1 else None,
        cut_off_samples=cut_off,
        log=_log(cascade, first),
        worst_log=_log(cascade, worst),
        losses_mw=tuple(losses_mw),
        warnings=recorder.context.warnings,
    )
    context = recorder.record("samples", {profile.name: result.expected_loss_mw}, plain(result), {})
    return replace(result, id=context.id)


def stored_samples(stored: Record) -> SampledResult:
    return typed(SampledResult, stored.result | {"id": stored.entry.id})


def _play(cascade: Cascade, random: Random) -> Path:
    import simpy

    clock = simpy.Environment()
    path: Path = []
    clock.run(clock.process(_sequence(clock, cascade, random, path)))
    return path


def _sequence(
    clock: "simpy.Environment", cascade: Cascade, random: Random, path: Path
) -> Generator["simpy.Event"]:
    """The same steps as in the tree, with one response drawn where the tree follows all."""
    situation = cascade.start()
    while True:
        yield clock.timeout(max(situation.state.time_s - clock.now, 0.0))
        ending = cascade.ending(situation)
        if ending is None and len(path) + 1 >= cascade.simulator.rules.max_nodes:
            ending = TOO_MANY_NODES
        path.append(Node(len(path) - 1 if path else None, 1.0, 1.0, situation, ending))
        if ending:
            return
        if (decision := cascade.decision(situation)) is None:
            chances, situations = zip(*cascade.without_decision(situation), strict=True)
            situation = (
                random.choices(situations, chances)[0] if len(chances) > 1 else situations[0]
            )
        else:
            responses = cascade.operator.respond(decision)
            check_shares(shares := [response.probability for response in responses])
            situation = cascade.after(situation, decision, random.choices(responses, shares)[0])


def _log(cascade: Cascade, path: Path) -> tuple[LogLine, ...]:
    lines = []
    for number, node in enumerate(path):
        before = path[number - 1].situation if number else None
        step = record(cascade, number, node, before)
        opened_s = before.state.time_s if before else 0.0
        lines += [
            LogLine(opened_s, "seen", step.seen),
            LogLine(opened_s, "thought", step.thought),
            LogLine(step.time_s, "done" if step.kind == "response" else "grid", happening(step)),
            LogLine(step.time_s, "grid", danger(step)),
            LogLine(step.time_s + step.ramped_s, "end", outcome(step) if step.ending else ""),
        ]
    return tuple(line for line in lines if line.text)
