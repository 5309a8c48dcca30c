"""The bias and coverage of the estimate for stated days, by simulation."""

import argparse
import sys

from harness import ROOT, publish, table

sys.path.insert(0, str(ROOT / "tests"))
import stated_trials

HEADER = ["Risk (1 elsewhere)", "Cases", "Stated days", "Events", "Bias", "Coverage", "Too low"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs, rows = parser.parse_args().runs, []
    for name, shape in stated_trials.SHAPES.items():
        summary = shape.summary(runs)
        bias = f"{summary['bias']:+.1%} \N{PLUS-MINUS SIGN} {summary['bias_error']:.1%}"
        shares = [f"{summary[key]:.1%}" for key in ("coverage", "below")]
        days = "{} to {}".format(*shape.days)
        rows.append([name, f"{shape.cases:,}", days, f"{summary['events']:.0f}", bias, *shares])
        print(*rows[-1], sep=" | ", flush=True)
    text = f"{runs} runs a row.\n\n{table(HEADER, rows)}"
    publish("accuracy.md", "stated days", text)


if __name__ == "__main__":
    main()
