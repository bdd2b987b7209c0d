"""A sweep in the store: written as it goes, and found again to be resumed."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.grid.formats.stored import differing_parts, grid_to_document
from dtess.inputs.errors import refusal
from dtess.inputs.words import listing
from dtess.outputs.result import plain, typed
from dtess.records.store import (
    Record,
    Trees,
    add_record,
    list_entries,
    new_entry,
    read_record,
    unpack,
)
from dtess.records.streaming import add_blocks, finish_record
from dtess.results.sweep_rows import OperatorSweep
from dtess.study.recording import (
    Recorder,
    StorePath,
    has_changed_rules,
    stored_profiles,
    stored_study,
)
from dtess.sweeps.job import SweepJob
from dtess.sweeps.sums import Block, Extent, Tally

_WRITE_EVERY_S = 1.0
_MOST_BYTES_OF_TREES = 50_000_000
_ABSENT = object()


class SweepRecorder(Recorder):
    """Takes a sweep's blocks. Trees beyond a budget are dropped, and computed on request."""

    def __init__(
        self, store: StorePath, job: SweepJob, extent: Extent, warnings: Sequence[str]
    ) -> None:
        super().__init__(store, job.study, job.profiles, warnings, **plain(job.scope))
        self.tally = Tally()
        self.trees: dict[tuple[str, str], bytes] = {}
        self._facts = self.facts | {"extent": plain(extent)}
        self._blocks: dict[int, object] = {}
        self._new_trees: dict[tuple[str, str], bytes] = {}
        self._tree_bytes, self._written = 0, time.monotonic()

    def begin(self) -> None:
        if self._path:
            entry = replace(new_entry("sweep", self.context.study, {}), finished=False)
            grid = grid_to_document(self.context.grid)
            add_record(self._path, Record(entry, grid, self._inputs, self._facts, {}))
            self.context = replace(self.context, id=entry.id)

    def resume(self) -> None:
        """Go on with the newest unfinished sweep that has these inputs."""
        if self._path is None:
            raise refusal("--resume", "a sweep is resumed from its store; leave out --no-record")
        if None in self._inputs["operators"].values():  # type: ignore[attr-defined]
            what = "a store does not keep an operator in Python, so it cannot tell if that changed"
            raise refusal("--resume", what)
        record = self._matching(self._path)
        self.context = replace(self.context, id=record.entry.id)
        self.tally, self.trees = stored_tally(record), dict(record.trees)
        self._tree_bytes = sum(map(len, self.trees.values()))

    def add(self, block: Block, trees: Trees) -> None:
        block = self.tally.add(block)
        if self._tree_bytes >= _MOST_BYTES_OF_TREES:
            trees = {}
        self._tree_bytes += sum(map(len, trees.values()))
        self.trees |= trees
        if self._path:
            self._new_trees |= trees
            self._blocks[block.number] = block
            if time.monotonic() - self._written >= _WRITE_EVERY_S:
                self.write()

    def write(self) -> None:
        if self._path and self.context.id and self._blocks:
            add_blocks(self._path, self.context.id, self._blocks, self._new_trees)
            self._blocks, self._new_trees, self._written = {}, {}, time.monotonic()

    def finish(self, parts: Sequence[OperatorSweep]) -> None:
        if self._path and self.context.id:
            headline = {part.operator: part.total_expected_loss_mw for part in parts}
            result = self._facts | {"operators": plain(parts)}
            finish_record(self._path, self.context.id, headline, result)

    def _matching(self, path: Path) -> Record:
        refusals = []
        for entry in list_entries(path):
            if entry.kind == "sweep" and not entry.finished:
                record = read_record(path, entry.id)
                if not (changed := list(self._changes_since(record))):
                    return record
                refusals.append(f"the inputs differ from those of {entry.id} in {listing(changed)}")
        if not refusals:
            raise refusal("--resume", f"{path} has no unfinished sweep; leave it out to start one")
        raise refusal("--resume", f"{refusals[0]}; restore them, or leave it out to start afresh")

    def _changes_since(self, record: Record) -> Iterator[str]:
        if has_changed_rules(record):
            yield f"the rules of DTESS (its version was {record.entry.version})"
        rules = self.context.rules
        is_ac, dynamic = rules.flow == "ac", rules.frequency or rules.restoration
        for part in differing_parts(self.context.grid, record.grid, is_ac, dynamic):
            yield f"the grid's {part}"
        inputs = json.loads(json.dumps(self._inputs))
        if None in record.inputs["operators"].values():
            yield "an operator in Python"
            return
        # Keys that have been added since get their defaults, and the grid counts, not its path.
        then = record.inputs | {
            "study": stored_study(record).file.model_dump(mode="json")
            | {"case": inputs["study"]["case"]},
            "operators": {it.name: it.document() for it in stored_profiles(record)},
            "rules_edition": inputs["rules_edition"],
        }
        then = json.loads(json.dumps(then))
        if list(inputs["operators"]) != list(then["operators"]):
            yield f"the operators (they were {listing(then['operators'])})"
            inputs["operators"] = then["operators"]
        yield from (key.removeprefix("study.") for key in _differing(then, inputs))


def _differing(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            inner = f"{key}.{name}" if key else name
            yield from _differing(old.get(name, _ABSENT), new.get(name, _ABSENT), inner)
    elif old != new:
        simple = old is not _ABSENT and not isinstance(old, dict | list)
        yield f"{key} (it was {json.dumps(old)})" if simple else key


def stored_tally(record: Record) -> Tally:
    tally = Tally()
    for content in record.blocks:
        tally.add(typed(Block, unpack(content)))
    return tally
