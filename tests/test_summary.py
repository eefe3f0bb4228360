"""Names stay text in every format."""

import re
from xml.etree import ElementTree

from hypothesis import given
from hypothesis import strategies as st

from nnscit.summary import TEXT_WIDTH, Summary

NASTY = r"<b>&amp; 5% $x_1^2$ #{\input} ~a|b"


@given(st.just(NASTY) | st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1))
def test_html_shows_text_as_it_is(text):
    table = ElementTree.fromstring(Summary(text, [(text, text)], [text])._repr_html_())
    cells = [cell for cell in table.iter() if cell.tag in ("caption", "th", "td")]
    assert ["".join(cell.itertext()) for cell in cells] == [text] * 3 + [f"Note: {text}"]


def test_latex_escapes_every_special_character():
    escaped = (
        r"\textless{}b\textgreater{}\&amp; 5\% \$x\_1\textasciicircum{}2\$ "
        r"\#\{\textbackslash{}input\} \textasciitilde{}a\textbar{}b"
    )
    assert Summary(NASTY, [(NASTY, NASTY)], [NASTY]).as_latex().count(escaped) == 4


def test_latex_needs_no_package_for_other_letters():
    latex = Summary("β₁ Δ ≤ 5 µg/m³ é ß 中", [], []).as_latex()
    assert r"$\beta$$_{1}$ $\Delta$ $\leq$ 5 $\mu$g/m$^{3}$ \'{e} \ss{} {[}U+4E2D{]}" in latex


@given(st.text())
def test_latex_is_ascii_with_balanced_braces_and_dollars(text):
    latex = Summary(text, [], []).as_latex()
    bare = re.sub(r"\\[\\${}]", "", latex)
    assert latex.isascii()
    assert (bare.count("{"), bare.count("$") % 2) == (bare.count("}"), 0)


@given(st.text(st.characters(codec="ascii")))
def test_no_text_changes_the_structure_of_the_latex(text):
    def structure(text):
        latex = Summary(text, [(text, text)], [text]).as_latex()
        bare = re.sub(r"\\text(?!bf)[a-z]+\{\}|\\[&%$#_{}]|\{[][*]?\}", "", latex)
        return re.findall(r"[\\&%$#_^~\n]", bare), bare.count("{") - bare.count("}")

    assert structure(text) == structure("plain")


def test_text_wraps_and_spells_out_control_characters():
    text = str(Summary("T", [("Long", "word " * 50), ("Odd", "a\nb\x1b[0m")], ["note " * 50]))
    assert max(map(len, text.splitlines())) == TEXT_WIDTH
    assert text.count("word") == text.count("note") == 50
    assert r"Odd   a\nb\x1b[0m" in text
