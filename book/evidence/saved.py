"""Read the benchmarks' result files for the pages of evidence."""

import json
import re
from pathlib import Path

import pandas as pd
from IPython.display import Markdown, display


def read(name):
    """Return a result file's text. A downloaded notebook has a version that holds its files."""
    return (Path(__file__).parents[2] / "benchmarks" / "results" / f"{name}.json").read_text()


def load(name):
    """Return a result file's rows as a frame, and the whole file."""
    saved = json.loads(read(name))
    return pd.DataFrame(saved["rows"]), saved


def show(table, saved=None, digits=2):
    """Display a frame as a table, and under it the command that measures all of it."""
    text = table.map(lambda value: _cell(value, digits))
    lines = [list(map(str, text.columns)), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    markdown = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if saved:
        markdown += f"\n\n{_source(saved)}"
    display(Markdown(markdown))


def show_machine(saved):
    """Display the hardware and the versions behind a result file."""
    machine = saved["hardware"]
    versions = ", ".join(f"{name} {version}" for name, version in saved["versions"].items())
    text = "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**machine)
    display(Markdown(f"Measured on {text}, with {versions}."))


def _source(saved):
    """A run with --methods keeps the other methods' saved rows, so the command leaves that out."""
    command, apart = re.subn(r" --methods( [^-\s]\S*)+", "", saved["command"])
    others = ", and the other methods in a separate run" if apart else ""
    return (
        f"Measured with nnscit {saved['versions']['nnscit']}{others}. "
        f"[To measure again](/start/install.md#measure-the-evidence-again): `{command}`"
    )


def _cell(value, digits):
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)
