"""Read the benchmarks' result files for the pages of evidence."""

import json
from pathlib import Path

import pandas as pd
from IPython.display import Markdown, display

RESULTS = Path(__file__).parents[2] / "benchmarks" / "results"


def load(name):
    """Return a result file's rows as a frame, and the whole file."""
    saved = json.loads((RESULTS / f"{name}.json").read_text())
    return pd.DataFrame(saved["rows"]), saved


def show(table, saved=None, digits=2):
    """Display a frame as a table, and under it the command that measured it."""
    text = table.map(lambda value: _cell(value, digits))
    lines = [list(map(str, text.columns)), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    markdown = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if saved:
        markdown += f"\n\nFrom `{saved['command']}`, with nnscit {saved['versions']['nnscit']}."
    display(Markdown(markdown))


def show_machine(saved):
    """Display the hardware and the versions behind a result file."""
    machine = saved["hardware"]
    versions = ", ".join(f"{name} {version}" for name, version in saved["versions"].items())
    text = "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**machine)
    display(Markdown(f"Measured on {text}, with {versions}."))


def _cell(value, digits):
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)
