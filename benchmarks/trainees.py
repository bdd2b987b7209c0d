"""What `assess` predicts for scripted trainees, beside what they then really lose.

python -m benchmarks.trainees
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scipy.stats import spearmanr

from benchmarks.measuring import row, table
from tests.classroom import CLASS, Trainee, agree, predicted_mw, real_mw

SERIES = ((12, 0, True), (12, 1, True), (24, 2, False))
"""Length, seed, and whether each dozen shows a vice at exactly its rate."""


def measure(trainee: Trainee) -> list[float]:
    """The real loss, and then the prediction from each series."""
    with tempfile.TemporaryDirectory() as folder:
        found = [
            predicted_mw(trainee, length, Path(folder, f"{seed}.db"), seed, even)
            for length, seed, even in SERIES
        ]
    return [real_mw(trainee), *(it.expected_loss_mw for it in found)]


def main() -> None:
    names = (f"From {length}" + " by chance" * (not even) for length, _, even in SERIES)
    table("Trainee", "Real MW", *names)
    rows = []
    with ProcessPoolExecutor() as pool:
        for trainee, (real, *predicted) in zip(CLASS, pool.map(measure, CLASS), strict=True):
            cells = (f"{mw:,.0f}" + " (differs)" * (not agree(mw, real)) for mw in predicted)
            row(trainee.name, f"{real:,.0f}", *cells)
            rows.append((real, *predicted))
    real_losses, *columns = zip(*rows, strict=True)
    row("Rank correlation", "", *(f"{spearmanr(real_losses, it).statistic:.2f}" for it in columns))


if __name__ == "__main__":
    main()
