"""A unit sweep of case2383wp with frequency against one without, as whole processes.

python benchmarks/frequency.py
"""

from measuring import case, dtess_process, duration, row, table

SWEEP = "sweep", case("case2383wp"), "--events", "units", "--set", "conditions.dispatch=secure"
MOST = 3


def main() -> None:
    table("Frequency", "Time", "Peak memory", "Total loss", "Lowest", "Ratio", "Aim")
    # The first run compiles what is not compiled yet.
    _, without, with_it = (
        dtess_process(*SWEEP, "--set", f"rules.frequency={on}") for on in ("true", "false", "true")
    )
    for name, done in (("Off", without), ("On", with_it)):
        ratio, hz = done.seconds / without.seconds, done.document.get("lowest_frequency_hz")
        loss = f"{done.document['total_expected_loss_mw']:,.1f} MW"
        aim = f"{MOST}: {'met' if ratio <= MOST else 'missed'}" if hz else ""
        lowest = f"{hz:.3f} Hz" if hz else ""
        row(
            name,
            duration(done.seconds),
            f"{done.peak_mb:,.0f} MB",
            loss,
            lowest,
            f"{ratio:.1f}",
            aim,
        )


if __name__ == "__main__":
    main()
