"""Write the example store of the current format, and beside it what its records must show.

Run this once, in this folder and with the repository's root in PYTHONPATH, when a format version is
added. Released files never change.
"""

import contextlib
import json
from pathlib import Path

import dtess
from dtess.records.appraisals import write_appraisal
from dtess.records.migrations import STEPS
from dtess.records.notes import write_note
from tests.records.crews import crew_attempt, open_class


class InterruptedOnPurposeError(Exception):
    pass


def interrupt(done, _):
    if done == 10:
        raise InterruptedOnPurposeError


def main():
    draft, store = Path("draft.db"), Path(f"format-{len(STEPS)}.db")
    run = dtess.run("paper-cascade", 0.1248, store=draft)
    write_note(draft, (run.id, "", run.operator), 2, "A note.")
    rough = {"rules.min_probability": 0.01}
    dtess.run("rts79-remedies", "novice-supervised", settings=rough, store=draft)
    dtess.run("rts79-stressed", "average", samples=5, store=draft)
    dtess.sweep("rts79-stressed", ["operator-a", "operator-b"], store=draft)
    with contextlib.suppress(InterruptedOnPurposeError):
        dtess.sweep("paper-sweep", store=draft, progress=interrupt)
    desk = dtess.exercise("single-overload", "Trainee 1", store=draft)
    desk.wait(60)
    desk.acknowledge()
    desk.inject(change_load={"bus": 3, "by_mw": 5})
    desk.order(dtess.Order("set_unit", 23, 330), dtess.Order("set_unit", 12, 150))
    write_appraisal(draft, desk.finish().id, "Trainee 1", "Pass", "A remark.", "Trainer 1")
    desk.retry(30)
    crew = crew_attempt("Trainee 1", "Trainee 2", "Trainee 3", store=draft)
    write_appraisal(draft, crew.id, "Trainee 2", "B", "", "Trainer 1")
    write_appraisal(draft, crew.id, "Trainee 2", "A", "", "")
    open_class("Trainee 4", "Trainee 5", store=draft)[1][0].finish()
    dtess.backup(store, store=draft)
    shown = {it.id: dtess.show(it.id, store=draft).to_dict() for it in dtess.history(store=draft)}
    store.with_suffix(".json").write_text(json.dumps(shown, separators=(",", ":")) + "\n", "utf-8")


if __name__ == "__main__":
    main()
    for leftover in Path().glob("draft.db*"):
        leftover.unlink()
