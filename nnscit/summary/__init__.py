"""A table of labelled values, as text, HTML and LaTeX."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from nnscit._storage import Stored
from nnscit.summary._latex import escape

TEXT_WIDTH = 72
# Longer lists of variables are cut short, so that a summary fits one screen.
MAX_NAMES = 8


@dataclass(frozen=True, repr=False)
class Summary(Stored):
    """A result's summary. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    title : str
        The heading.
    rows : sequence of (str, object)
        A label and a value for each line.
    notes : sequence of str
        Sentences under the table.

    Examples
    --------
    >>> print(Summary("Fit", [("Rows", 1200), ("Estimate", 0.123456)], ["A note."]))
    Fit
    ========================================================================
    Rows      1,200
    Estimate  0.1235
    ========================================================================
    Note: A note.
    """

    title: str
    rows: Sequence[tuple[str, object]]
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        """Return plain text."""
        cells = self._cells()
        indent = max((len(label) for label, _ in cells), default=0) + 2
        rule = "=" * TEXT_WIDTH
        rows = [_hang(label.ljust(indent), value) for label, value in cells]
        notes = [_hang("Note: ", _printable(note)) for note in self.notes]
        return "\n".join([_printable(self.title), rule, *rows, rule, *notes])

    def as_html(self) -> str:
        """Return an HTML table."""
        cell = 'style="text-align: left; vertical-align: top; padding: 0.2em 0.8em'
        rows = [
            f'<tr><th scope="row" {cell}; white-space: nowrap">{html.escape(label)}</th>'
            f'<td {cell}">{html.escape(value)}</td></tr>'
            for label, value in self._cells()
        ]
        notes = [
            f'<tr><td colspan="2" {cell}"><em>Note:</em> {html.escape(_printable(note))}</td></tr>'
            for note in self.notes
        ]
        return "\n".join(
            [
                # The classes stop notebooks from reading dollar signs in names as mathematics.
                '<table class="nnscit tex2jax_ignore mathjax_ignore" '
                'style="border-collapse: collapse; max-width: 46em">',
                # A theme may give captions a pale colour of their own, whatever is behind them.
                f'<caption {cell}; caption-side: top; font-weight: bold; color: inherit">'
                f"{html.escape(_printable(self.title))}</caption>",
                '<tbody style="border-top: 1px solid; border-bottom: 1px solid">',
                *rows,
                "</tbody>",
                *(["<tfoot>", *notes, "</tfoot>"] if notes else []),
                "</table>",
            ]
        )

    def as_latex(self) -> str:
        """Return a LaTeX ``tabular``, which needs no package.

        A character that LaTeX alone cannot set, such as a Chinese one, becomes ``[U+4E2D]``.
        """
        rows = [rf"{_latex(label)} & {_latex(value)} \\" for label, value in self._cells()]
        notes = [
            rf"\multicolumn{{2}}{{p{{0.85\linewidth}}}}{{Note: {_latex(note)}}} \\"
            for note in self.notes
        ]
        return "\n".join(
            [
                r"\begin{tabular}{lp{0.6\linewidth}}",
                rf"\multicolumn{{2}}{{l}}{{\textbf{{{_latex(self.title)}}}}} \\",
                r"\hline",
                *rows,
                r"\hline",
                *notes,
                r"\end{tabular}",
            ]
        )

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _cells(self) -> list[tuple[str, str]]:
        return [(_printable(label), _printable(_format(value))) for label, value in self.rows]


def list_names(names: Sequence[str]) -> str:
    """Join names with commas, and count those that do not fit.

    >>> list_names("abcdefghij")
    'a, b, c, d, e, f, g and 3 more'
    """
    if len(names) <= MAX_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[: MAX_NAMES - 1])} and {len(names) - MAX_NAMES + 1} more"


def row_counts(nobs: int, n_dropped: int, n_lost: int = 0) -> tuple[str, str]:
    """Return the line that says how many rows were used and left out."""
    lost = f", {n_lost:,} lost to lags" if n_lost else ""
    return "Rows", f"{nobs:,} used, {n_dropped:,} dropped for missing values{lost}"


def setting_rows(settings: Iterable[tuple[str, object]]) -> list[tuple[str, object]]:
    """Return a method's settings as lines, with each label that is a phrase capitalised."""
    return [(label[0].upper() + label[1:] if label[1:] else label, v) for label, v in settings]


def _format(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    return f"{float(value):.4g}" if isinstance(value, Real) else str(value)


def _printable(text: str) -> str:
    """Spell out line breaks and control characters, which would break the table."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _hang(label: str, text: str) -> str:
    lines = textwrap.wrap(text, max(TEXT_WIDTH - len(label), 20), break_on_hyphens=False)
    return label + ("\n" + " " * len(label)).join(lines)


def _latex(text: str) -> str:
    return escape(_printable(text))
