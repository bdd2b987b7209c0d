"""Whether more time, skill, drills, rest or an abler supervisor ever raises IDAC's loss.

python benchmarks/monotony.py
"""

from itertools import pairwise, product

from dtess.dispatcher.profiles import load_profile
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.spreading import Spreading

WINDOWS_MIN = (3, 5, 6, 7, 8, 10, 12, 15, 20, 30, 31, 45, 90, 240)
BRANCHES = (7, 10, 21, 23, 25, 29)
NOVICE = {"experience": "novice", "psychological_test": 35}
SUPERVISED = {"crew": {"supervisor": "expert"}}
SKILLS = (0.44, 0.3, 0.23, 0.21, 0.1, 0.0, -0.22)
SUPERVISORS = (None, "novice", "fatigued", "average", "expert")
LADDERS = {
    "skill": [{"experience": k} for k in SKILLS],
    "skill, supervised": [{"experience": k} | SUPERVISED for k in SKILLS],
    "drills": [{}, {"drilled": "all"}],
    "drills, novice": [NOVICE, NOVICE | {"drilled": "all"}],
    "drills, supervised": [NOVICE | SUPERVISED, NOVICE | SUPERVISED | {"drilled": "all"}],
    "rest": [{"hours_on_shift": hours} for hours in (16, 12, 8, 2, 0)],
    "supervisor": [{"crew": {"supervisor": who}} for who in SUPERVISORS],
    "supervisor, novice": [NOVICE | {"crew": {"supervisor": who}} for who in SUPERVISORS],
}


def bands(minutes: float, staged: bool) -> dict[str, str]:
    """The critical band allows so long. The others allow hours, or as little."""
    short, long = (2 * minutes, 1440) if staged else (1.2 * minutes, 1.4 * minutes)
    return {"critical": f"{minutes}min", "short": f"{short}min", "long": f"{long}min"}


def main() -> None:
    people = [(name, k) for name, ladder in LADDERS.items() for k in range(len(ladder))]
    operators = [load_profile({"model": "idac", **LADDERS[n][k]}).operator for n, k in people]
    scripts = [[Event(trip_branch=(branch,))] for branch in BRANCHES]
    loss_mw = {}
    for staged, minutes in product((True, False), WINDOWS_MIN):
        study = load_study("rts79-stressed", {"rules.allowable": bands(minutes, staged)})
        for person, row in zip(
            people, Spreading().losses_mw(study, scripts, operators), strict=True
        ):
            loss_mw |= {
                (staged, minutes, *person, b): mw for b, mw in zip(BRANCHES, row, strict=True)
            }
    longer = dict(pairwise(WINDOWS_MIN))
    steps = [
        (key, better)
        for key in loss_mw
        for staged, minutes, name, k, branch in [key]
        for better in (
            (staged, longer.get(minutes), name, k, branch),
            (staged, minutes, name, k + 1, branch),
        )
        if better in loss_mw
    ]
    rises = [(loss_mw[b] - loss_mw[a], loss_mw[a], a, b) for a, b in steps]
    beyond = [rise for rise in rises if rise[0] > max(0.5, 0.02 * rise[1])]
    print(f"{len(steps):,} steps; {len(beyond)} raise the loss by more than 2% and 0.5 MW")
    for rise_mw, from_mw, worse, better in sorted(beyond or rises, reverse=True)[:12]:
        print(f"{rise_mw:+.2f} MW on {from_mw:.2f}: {worse} to {better}")


if __name__ == "__main__":
    main()
