"""The tree behind a run, an event of a sweep or an exercise, and starting over from its nodes."""

from dataclasses import dataclass, replace

from dtess.cascade.branching import Cascade
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import DEFAULT_OPERATOR, load_profile
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import advice, refusal
from dtess.records.notes import TreeKey
from dtess.results.run import Context, RunResult, run_result
from dtess.results.sweep import SweepResult
from dtess.results.tree import lineage
from dtess.review.aftermath import restorable, time_to_allow_s
from dtess.review.lookup import Stored
from dtess.simulator.agenda import Agenda
from dtess.simulator.changes import changed, changes_between
from dtess.simulator.events import Event
from dtess.simulator.state import State, unsettled
from dtess.study.definition import Briefing, Study
from dtess.study.recording import stored_study
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.session import Session
from dtess.training.setup import Start
from dtess.version import RULES_EDITION

_DRILL_S = 2700.0
_OVER = "its sequence is over; choose an earlier node to practice"


@dataclass(frozen=True)
class StoredTree:
    key: TreeKey
    run: RunResult
    study: Study
    """With the events that the tree was grown from, if any are still to come at its root."""

    def state(self, node: int) -> State:
        study = self.study
        return self.run._tree.state(study.grid, study.file.rules, self.run._context.base, node)

    def practice(self, node: int, restore: bool = False) -> tuple[Study, Start]:
        """An exercise that starts at the node, with the rest of the script still to come.

        It is a restoration with `restore`, where the sequence is over, or under the study's rules.
        """
        state, study, found = self.state(node), self.study, self.run.nodes[node]
        over, lost = bool(found.ending and not found.cut_off), state.losses.total > TRIFLE_MW
        if over and not lost:
            raise refusal(f"node {node}", _OVER)
        if restore and not lost:
            raise refusal(f"node {node}", "no load has been lost there, so none can be restored")
        if over or restore:
            study, state = self._restorable(node)
        allowed_s = time_to_allow_s(study, state) if state.restart else None
        if over and allowed_s is None:
            raise refusal(f"node {node}", f"none of its lost load can be restored, and {_OVER}")
        events = []
        for at, position in self.run._tree.pending_at(node):
            event = study.file.events[position]
            timed = {"at": max((at or 0.0) - state.time_s, 0.0), "when": None, "after": 0.0}
            events.append(event if at is None else event.model_copy(update=timed))
        state = state.but(
            closable_at_s=state.closable_at_s - state.time_s,
            cooled_at_s=state.cooled_at_s - state.time_s,
        )
        start = Start(changes=changes_between(unsettled(study.grid), state), losses=state.losses)
        title = f"{self.key[1] or study.name}, from node {node}"
        goal = "Take over where the tree stands" + (", and restore the load." if allowed_s else ".")
        return as_drill(study, events, title, goal, max(allowed_s or 0.0, _DRILL_S)), start

    def _restorable(self, node: int) -> tuple[Study, State]:
        study, pending = self.study, {k for _, k in self.run._tree.pending_at(node)}
        played = [event for k, event in enumerate(study.file.events) if k not in pending]
        path = [self.state(it.id) for it in lineage(self.run.nodes, node)][::-1]
        base = changed(unsettled(study.grid), self.run._context.base)
        return restorable(study, [base, *path], (k for it in played for k in it.trip_unit))


def as_drill(
    study: Study, events: list[Event], title: str, goal: str, after_s: float = _DRILL_S
) -> Study:
    last_s = max((event.at for event in events), default=0.0)
    briefing = Briefing.model_validate(
        {"title": title, "goal": goal, "duration": f"{min(last_s + after_s, 604_800)}s"}
    )
    file = study.file.model_copy(update={"events": tuple(events), "exercise": briefing})
    return replace(study, file=file)


def stored_tree(found: Stored, event: str = "", operator: str = "") -> StoredTree:
    entry = found.entry
    if entry.kind == "exercise":
        return exercise_tree(found.session, operator or DEFAULT_OPERATOR)
    result = found.result
    if isinstance(result, SweepResult):
        if not event:
            raise refusal(entry.id, 'a sweep has many trees; pick one, as in --event "branch 7"')
        event = " ".join(event.lower().split())
        result = result.tree(event, operator or None)
    elif not isinstance(result, RunResult):
        raise refusal(entry.id, "a sampled run has no tree")
    elif event:
        raise refusal("--event", "this picks one tree of a sweep, and the record is a run")
    study = stored_study(found.record)
    return StoredTree((entry.id, event, result.operator), result, study)


def exercise_tree(session: Session, operator: str) -> StoredTree:
    """The tree of a bundled operator who faces what the trainee faced."""
    if operator not in (names := [*bundled("operator")]):
        raise refusal(operator, f"this is not a bundled operator; {advice(operator, names)}")
    setup, profile = session.setup, load_profile(operator)
    injected = [
        Event.model_validate(entry.event).model_copy(update={"at": entry.time_s})
        for entry in session.log
        if entry.kind == "inject"
    ]
    events = (*setup.study.file.events, *injected)
    rules = setup.study.file.rules
    rules = rules.model_copy(update={"min_probability": max(rules.min_probability, 1e-5)})
    file = setup.study.file.model_copy(update={"events": events, "rules": rules})
    study = replace(setup.study, file=file, edition=RULES_EDITION)
    figures, tree = unfolded(
        Cascade(study.simulator, setup.start, Agenda.of(events), profile.operator)
    )
    base = changes_between(unsettled(study.grid), setup.start)
    dispatches = {profile.name: yardstick(profile.operator, rules).emergency_dispatch}
    context = Context(
        session.id, setup.title, study.file.note, (), study.grid, base, (), dispatches, {}, rules
    )
    run = run_result(context, profile.name, figures, tree)
    return StoredTree((session.id, "", profile.name), run, study)
