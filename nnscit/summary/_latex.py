"""Spell any text so that LaTeX sets it with no package."""

import unicodedata

ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
# Combining marks, and the command for each.
ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
SYMBOLS = {
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "ł": r"\l{}", "Ł": r"\L{}", "£": r"\pounds{}", "€": r"\texteuro{}", "°": r"$^\circ$",
    "≤": r"$\leq$", "≥": r"$\geq$", "≠": r"$\neq$", "≈": r"$\approx$", "±": r"$\pm$",
    "·": r"$\cdot$", "∞": r"$\infty$", "→": r"$\to$", "ς": r"$\varsigma$",
    "\N{MULTIPLICATION SIGN}": r"$\times$", "\N{MINUS SIGN}": "$-$", "\N{FRACTION SLASH}": "/",
    "\N{EN DASH}": "--", "\N{EM DASH}": "---", "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}  # fmt: skip
# Each Greek letter, and the Latin one that LaTeX uses for its capital.
GREEK = {
    "alpha": "A", "beta": "B", "gamma": "", "delta": "", "epsilon": "E", "zeta": "Z", "eta": "H",
    "theta": "", "iota": "I", "kappa": "K", "lambda": "", "mu": "M", "nu": "N", "xi": "",
    "omicron": "O", "pi": "", "rho": "P", "sigma": "", "tau": "T", "upsilon": "", "phi": "",
    "chi": "X", "psi": "", "omega": "",
}  # fmt: skip


def escape(text: str) -> str:
    """Return printable text as LaTeX, in ASCII."""
    escaped = unicodedata.normalize("NFC", text).translate(ESCAPES)
    return "".join(c if c.isascii() else _letter(c) for c in escaped.replace("--", "-{}-"))


def _letter(character: str) -> str:
    """Spell a character with LaTeX's own commands, or else give its number in Unicode."""
    if character in SYMBOLS:
        return SYMBOLS[character]
    words = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
    if words[:1] == ["greek"] and words[-1] in GREEK and len(words) == 4:
        if words[1] == "small":
            return "$o$" if words[-1] == "omicron" else f"$\\{words[-1]}$"
        return GREEK[words[-1]] or f"$\\{words[-1].title()}$"
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if words[:1] in (["superscript"], ["subscript"]) and parts.isascii():
        return f"${'^' if words[0] == 'superscript' else '_'}{{{parts}}}$"
    if base.isascii() and base.isalpha() and marks in ACCENTS:
        return f"\\{ACCENTS[marks]}{{{base}}}"
    if parts != character:
        return "".join(escape(part) for part in parts if not unicodedata.combining(part))
    return f"{{[}}U+{ord(character):04X}{{]}}"
