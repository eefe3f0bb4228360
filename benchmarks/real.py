"""nnscit and its peers on real tables. --repetitions is the number of questions for each table.

level     The share of shuffled copies, in which the null holds, that is rejected.
power     The share of copies with a planted effect that is rejected.
plain     The share found of the real dependences on which lines, curves and forests agree.
unsteady  The share of real questions in which leaving out one of five rows moves the normal score
          of the p-value by more than 1.
"""

import warnings

import numpy as np

from benchmarks import harness, peers, tables
from benchmarks.harness import thinned
from benchmarks.scenarios import adaptive
from benchmarks.tables import Question

TESTS = {"adaptive": adaptive, **peers.PEERS, "oracle": tables.oracle}
# The shuffled and the planted copies of each question. Slow tests get fewer.
COPIES = {"adaptive": 6, "Fisher-z": 6, "oracle": 6, "RCIT": 3, "GCM": 1, "KCI": 1}
# They also get only a third of the questions.
SLOW = ("GCM", "KCI")
SMALL = 150


def attempt(method, question, seed):
    """The p-value, or 1 where a peer refuses the data."""
    if method == "adaptive":
        return adaptive(*question, seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            return float(np.nan_to_num(TESTS[method](*question), nan=1))
    except (ValueError, np.linalg.LinAlgError):
        return 1.0


def trial(seed, method, table):
    question, rng = Question.about(table, seed), np.random.default_rng(seed)
    rows = rng.choice(len(question.x), 5, replace=False)
    real = [attempt(method, q, seed) for q in (question, *map(question.without, rows))]
    copies = [(question.null(rng), question.planted(rng)) for _ in range(COPIES[method])]
    null, planted = np.transpose([[attempt(method, q, seed) for q in pair] for pair in copies])
    return {
        "rows": len(question.x),
        "level": harness.rejected(null),
        "power": harness.rejected(planted),
        "plain": real[0] <= harness.ALPHA if question.is_plain() else None,
        "unsteady": tables.movement(real) > 1,
    }


def summary(trials):
    measures = {}
    for name in ("level", "power", "plain", "unsteady"):
        values = [t[name] for t in trials if t[name] is not None]
        measures[name] = round(float(np.mean(values)), 4) if values else None
    plain = sum(t["plain"] is not None for t in trials)
    return measures | {"questions": len(trials), "plain_questions": plain}


def main():
    parser = harness.parser(__doc__, repetitions=9)
    parser.add_argument("--methods", nargs="+", choices=list(TESTS), default=list(TESTS))
    args = parser.parse_args()
    rows = []
    for method in args.methods:
        cells = harness.grid(method=[method], table=tables.tables())
        runs = harness.run(
            f"real-{method}", trial, cells, thinned(args, 3 if method in SLOW else 1)
        )
        trials = [each for cell in runs for each in cell]
        small = [t for t in trials if t["rows"] <= SMALL]
        rows.append({"method": method, "tables": "all"} | summary(trials))
        rows.append({"method": method, "tables": "small"} | summary(small))
    rows, known = harness.with_others("real", rows, TESTS, args), []
    earlier = harness.saved("real", args).get("known", [{}] * len(tables.KNOWN))
    for entry, kept in zip(tables.KNOWN, earlier, strict=True):
        question = Question.known(*entry)
        row = kept | dict(zip(("table", "y", "x"), entry[1:4], strict=True))
        pvalues = {m: attempt(m, question, args.seed) for m in args.methods if m != "oracle"}
        known.append(row | {"robust_t": round(question.robust_t(), 1)} | pvalues)
    harness.save("real", rows, args, alpha=harness.ALPHA, tables=len(tables.tables()), known=known)


if __name__ == "__main__":
    main()
