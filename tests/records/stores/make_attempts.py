"""Write example attempts of this edition of the rules, and beside them how each was played.

Run this once, in this folder, before the edition is raised. Released files never change.
"""

import json
import sys
from pathlib import Path

import dtess
from dtess import Order

PLAYS = {
    "shed-early": [(60, [("set_unit", 23, 140), ("set_unit", 24, 140), ("set_unit", 9, 76)])],
    "single-overload": [
        (30, [("shed_load", 15, 300), ("set_unit", 12, 180)]),
        (35, [("restore_load", 15, 300), ("set_unit", 23, 330)]),
        (600, [("open_branch", 31), ("open_branch", 38)]),
    ],
    "cascade": [(500, [("set_unit", 24, 200), ("set_unit", 1, 20)])],
    "storm": [(90, [("set_unit", 23, 250), ("set_unit", 13, 190)]), (430, [("shed_load", 14, 9)])],
}
LEFT_OPEN = "storm"


def main(edition):
    draft, played = Path("draft.db"), {}
    for name, steps in PLAYS.items():
        desk, seen = dtess.exercise(name, "Trainee 1", store=draft), {}
        for time_s, orders in steps:
            desk.wait(time_s - desk.time_s)
            desk.order(*(Order(*order) for order in orders))
            desk.wait(4)
            seen[desk.time_s] = [round(unit.output_mw, 7) for unit in desk.telemetry().units]
        if name != LEFT_OPEN:
            desk.finish()
        shown = dtess.show("last", store=draft).to_dict()
        shown["log"] = [entry["text"] for entry in shown["log"]]
        played[shown["id"]] = {"outputs_mw": seen, "result": shown}
    dtess.backup(store := Path(f"attempts-{edition}.db"), store=draft)
    store.with_suffix(".json").write_text(json.dumps(played, separators=(",", ":")) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
    for leftover in Path().glob("draft.db*"):
        leftover.unlink()
