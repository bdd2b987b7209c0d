"""Whole-process times of `assess` and of IDAC sweeps, as ratios from one run.

python -m benchmarks.assessing [ROUNDS]
"""

import statistics
import sys
import tempfile
from pathlib import Path

import dtess
from benchmarks.measuring import row, table
from benchmarks.whole_process import seconds
from tests.classroom import SERIES_S, Deck, Trainee

ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 1
SHORT = 'long = "7min"\nshort = "6min"\ncritical = "5min"'
STUDIES = {
    "rts79-stressed": "",
    "RTS-79, short windows": 'case = "rts79"\n[conditions]\nrating_scale = 0.8\n'
    f'dispatch = "secure"\n[rules.allowable]\n{SHORT}',
    "case118": 'case = "case118"\n[conditions]\nderive_ratings = 1.5',
    "case118, short windows": 'case = "case118"\n[conditions]\nderive_ratings = 1.5\n'
    f"[rules.allowable]\n{SHORT}",
}
PEOPLE = (
    Trainee("careful", 200, spread=0.4),
    Trainee("erring", 200, spread=0.4, extra_mw=50, extra_rate=0.25, opens=0.17, halves=0.25),
)


def main() -> None:
    sweeps = ("`echra` sweep", "`expert` sweep", "Their sweep", "Over `echra`")
    table("Study", "Person", *sweeps, "`assess`", "Over theirs")
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "dtess.db")
        for person in PEOPLE:
            deck = Deck(0)
            for desk in dtess.series("rts79-stressed", person.name, seed=0, store=store):
                person.play(desk, SERIES_S, deck)
            dtess.calibrate(person.name, store=store).save(Path(folder, f"{person.name}.toml"))
        for name, text in STUDIES.items():
            Path(folder, "study.toml").write_text(text, "utf-8")
            study = "study.toml" if text else name

            commands = {
                "echra": ("sweep", study),
                "expert": ("sweep", study, "--operator", "expert"),
            }
            for it in (person.name for person in PEOPLE):
                commands[it] = "sweep", study, "--operator", f"{it}.toml"
                commands[f"assess {it}"] = "assess", it, "--study", study
            # Taking turns spreads the machine's changing speed over all commands.
            rounds = [
                {key: seconds(["-m", "dtess", *it], folder) for key, it in commands.items()}
                for _ in range(ROUNDS)
            ]
            median = {key: statistics.median(it[key] for it in rounds) for key in commands}
            for person in PEOPLE:
                own_s, assess_s = median[person.name], median[f"assess {person.name}"]
                times = (f"{it:.1f} s" for it in (median["echra"], median["expert"], own_s))
                ratios = f"{own_s / median['echra']:.1f}", f"{assess_s:.1f} s"
                row(name, person.name, *times, *ratios, f"{assess_s / own_s:.1f}")


if __name__ == "__main__":
    main()
