"""The README's first example and figures are today's, and the versions agree."""

import json
import re
from pathlib import Path

import pandas as pd

import nnscit
from benchmarks.large_tables import QUESTIONS

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")


def first_block(language):
    return re.search(f"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_example_prints_its_output(capsys):
    exec(first_block("python"), {})
    printed, shown = capsys.readouterr().out, first_block("text")
    assert printed == shown


def results(name, part="rows"):
    return pd.DataFrame(json.loads((ROOT / f"benchmarks/results/{name}.json").read_text())[part])


def span(shares):
    return f"{shares.min():.2f} to {shares.max():.2f}"


def test_the_figures_for_simulations_are_those_of_the_benchmark():
    for dependent, cells in results("scenarios").groupby("dependent"):
        mean, count = cells.groupby("method").rejected.mean(), sum(cells.method == "adaptive")
        ours = f"{mean.adaptive:.{2 if dependent else 3}f}"
        peers = span(mean.drop(["adaptive", "original"]))
        assert f"| In {count} simulated settings | {ours} | The same four: {peers} |" in README


def test_the_figures_for_real_tables_are_those_of_the_benchmark():
    count = json.loads((ROOT / "benchmarks/results/real.json").read_text())["tables"]
    rows = results("real").query("tables == 'all'").set_index("method")
    level, power, peers = rows.level, rows.power, span(rows.level.drop(["adaptive", "oracle"]))
    assert (
        f"{count} real tables | {level.adaptive:.3f} | Fisher-z, RCIT, GCM and KCI: {peers}"
        in README
    )
    assert f"{power.adaptive:.2f} | **Regression, in the true model: {power.oracle:.2f}" in README


def test_the_figures_for_curves_are_those_of_the_benchmark():
    rows = results("shapes").query("dependent")
    power = rows.pivot(index="case", columns="method", values="rejected")
    for cases in (["u", "threshold", "hump"], ["subgroup", "crossover"], ["dose_curve"]):
        ours, theirs = power.loc[cases, ["adaptive", "mgcv"]].mean()
        assert f"| {ours:.2f} | {'**' * (theirs > ours)}mgcv's GAM: {theirs:.2f}" in README


def test_the_figures_for_effects_are_those_of_the_benchmark():
    rows = results("partial_effect").pivot(index="case", columns="method", values="coverage")
    curved = rows.dropna(subset="mgcv").drop("real_tables")
    for held in (rows.loc["real_tables"], curved.min()):
        assert f"| {held.nnscit:.2f} | Regression: {held.regression:.2f} |" in README
    assert f"held only {results('ratio_bands').covered.min():.2f} of sharp steps" in README


def test_the_figures_for_large_tables_are_those_of_the_benchmark():
    nulls = results("large_tables").query("method == 'adaptive' and not dependent")
    real = nulls[nulls.question.isin(QUESTIONS)]
    low, high = sorted(real.groupby("rows").misled.mean())
    figures = f"{low:.2f} to {high:.2f} of true nulls with no warning, and {real.misled.max():.2f}"
    assert figures in README
    low, high = sorted(real.groupby("rows").rejected.mean())
    assert f"{low:.2f} to {high:.2f} of true nulls, and {real.rejected.max():.2f}" in README


def test_the_citation_names_this_version():
    assert f"\nversion: {nnscit.__version__}\n" in (ROOT / "CITATION.cff").read_text()
