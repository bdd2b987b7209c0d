"""Whole-process times of small sweeps, as ratios from one run.

python benchmarks/whole_process.py
"""

import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = 5
SWEEP = ["-m", "dtess", "sweep", "rts79-stressed"]
PEOPLE = ("expert", "average", "novice", "fatigued", "novice-supervised")
COMMANDS = {
    "import pandapower": ["-c", "import pandapower"],
    "echra": SWEEP,
    **{name: [*SWEEP, "--operator", name] for name in PEOPLE},
}


def seconds(arguments: list[str], folder: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Taking turns spreads the machine's changing load over all commands.
        rounds = [
            {name: seconds(it, folder) for name, it in COMMANDS.items()} for _ in range(ROUNDS)
        ]
    median = {name: statistics.median(times[name] for times in rounds) for name in COMMANDS}
    for name, peer in [
        ("echra", "import pandapower"),
        *((p, "echra") for p in PEOPLE),
    ]:
        print(
            f"{name} sweep: {median[name]:.2f} s, {median[name] / median[peer]:.2f} times "
            f"{peer} ({median[peer]:.2f} s)"
        )


if __name__ == "__main__":
    main()
