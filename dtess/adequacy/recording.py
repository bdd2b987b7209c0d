"""Indices in the store: a sample is written as it goes, and found again to be resumed."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.adequacy.job import Block
from dtess.dispatcher.profiles import Profile
from dtess.grid.formats.stored import differing_parts, grid_to_document
from dtess.inputs.errors import refusal
from dtess.inputs.words import listing
from dtess.outputs.result import plain, typed
from dtess.records.store import Record, add_record, list_entries, new_entry, read_record, unpack
from dtess.records.streaming import add_blocks, finish_record
from dtess.results.adequacy import AdequacyResult
from dtess.study.definition import Study
from dtess.study.recording import Recorder, StorePath
from dtess.version import __version__

KIND = "adequacy"
_WRITE_EVERY_S = 1.0


class AdequacyRecorder(Recorder):
    def __init__(
        self,
        store: StorePath,
        study: Study,
        profiles: Sequence[Profile],
        warnings: Sequence[str],
        **options: object,
    ) -> None:
        super().__init__(store, study, profiles, warnings, **options)
        self._blocks: dict[int, object] = {}
        self._written = time.monotonic()

    def begin(self) -> None:
        if self._path and not self.context.id:
            entry = replace(new_entry(KIND, self.context.study, {}), finished=False)
            grid = grid_to_document(self.context.grid)
            add_record(self._path, Record(entry, grid, self._inputs, self.facts, {}))
            self.context = replace(self.context, id=entry.id)

    def resume(self) -> list[Block]:
        """Go on with the newest unfinished sample that has these inputs."""
        if self._path is None:
            raise refusal("--resume", "a sample is resumed from its store; leave out --no-record")
        if None in self._inputs["operators"].values():  # type: ignore[attr-defined]
            what = "a store does not keep an operator in Python, so it cannot tell if that changed"
            raise refusal("--resume", what)
        record = self._matching(self._path)
        self.context = replace(self.context, id=record.entry.id)
        return stored_blocks(record)

    def add(self, block: Block) -> None:
        if self._path:
            self._blocks[block.number] = plain(block)
            if time.monotonic() - self._written >= _WRITE_EVERY_S:
                self.write()

    def write(self) -> None:
        if self._path and self.context.id and self._blocks:
            add_blocks(self._path, self.context.id, self._blocks, {})
            self._blocks, self._written = {}, time.monotonic()

    def finish(self, result: AdequacyResult) -> AdequacyResult:
        """Store the result, and return it with its id. The list of records shows its mean MW."""
        headline = {result.level: result.eens_mwh_per_year / result.hours_per_year}
        if added := result.operator:
            total_mwh = added.total_mwh_per_year.value
            headline[f"with {added.name}"] = total_mwh / result.hours_per_year
        stored = {"indices": plain(result)}
        if self._path and self.context.id:
            finish_record(self._path, self.context.id, headline, self.facts | stored)
            return replace(result, id=self.context.id)
        return replace(result, id=self.record(KIND, headline, stored, {}).id)

    def _matching(self, path: Path) -> Record:
        refusals = []
        for entry in list_entries(path):
            if entry.kind == KIND and not entry.finished:
                record = read_record(path, entry.id)
                if not (changed := list(self._changes_since(record))):
                    return record
                refusals.append(f"the inputs differ from those of {entry.id} in {listing(changed)}")
        if not refusals:
            raise refusal("--resume", f"{path} has no unfinished sample; leave it out to start one")
        raise refusal("--resume", f"{refusals[0]}; restore them, or leave it out to start afresh")

    def _changes_since(self, record: Record) -> Iterator[str]:
        if record.entry.version != __version__:
            yield f"the version of DTESS (it was {record.entry.version})"
            return
        yield from (f"the grid's {it}" for it in differing_parts(self.context.grid, record.grid))
        for key in _differing(record.inputs, json.loads(json.dumps(self._inputs))):
            # The grid counts, and not its path.
            if key != "study.case":
                yield key.removeprefix("study.").removeprefix("effort.").replace("year.", "load ")


def _differing(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for name in old:
            yield from _differing(old[name], new[name], f"{key}.{name}" if key else name)
    elif old != new:
        yield key


def stored_blocks(record: Record) -> list[Block]:
    return [typed(Block, unpack(content)) for content in record.blocks]
