"""Splitting a formula into tokens. Typeset characters such as − and ² are read as their plain
equivalents.
"""

import re
import unicodedata
from typing import NamedTuple

from .. import limits
from ..errors import CaseError

_LOOKALIKES = (
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∙∗•✕", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad", "")
    | {"′": "'", "’": "'", "″": "''", "ˆ": "^", "∆": "Δ", "\u2062": "*"}
)
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+"))
_TOKEN = re.compile(
    r"(?P<space>\s+)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<mark>\*\*|==|[-+*/^()\[\],='√])"
)
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψω",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "  # noqa: SIM905
        "tau upsilon phi chi psi omega".split(),
    )
)
GREEK = _GREEK | {letter.upper(): name.capitalize() for letter, name in _GREEK.items()}


class Token(NamedTuple):
    """One word of a formula, with the column at which it starts."""

    kind: str  # number, name, end, or the mark itself
    text: str
    column: int


def plain_name(name: str) -> str:
    """A name in Unicode's normal form, so that letters which look alike are the same."""
    return unicodedata.normalize("NFKC", name.replace("∆", "Δ")).strip()


def spelt_out(name: str) -> str:
    """A name with its Greek letters in Latin ones: θ is theta."""
    return "".join(GREEK.get(letter, letter) for letter in name)


def _plain(text: str) -> tuple[str, list[int]]:
    """The text in plain characters, and the column that each came from."""
    pieces: list[str] = []
    columns: list[int] = []
    for i, letter in enumerate(text):
        if letter in _SUPERSCRIPTS:
            first = i == 0 or text[i - 1] not in _SUPERSCRIPTS
            piece = ("^" if first else "") + _SUPERSCRIPTS[letter]
        elif letter in _LOOKALIKES:
            piece = _LOOKALIKES[letter]
        else:
            piece = unicodedata.normalize("NFKC", letter)
            if "⁄" in piece:
                piece = f"({piece.replace('⁄', '/')})"
        pieces.append(piece)
        columns += [i + 1] * len(piece)
    return "".join(pieces), columns


def tokenize(text: str) -> list[Token]:
    """The tokens of a formula, followed by one of the kind "end"."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise CaseError(
            f"the formula has {len(text)} characters; the limit is {limits.FORMULA_CHARACTERS}"
        )
    plain, columns = _plain(unicodedata.normalize("NFC", text))
    tokens, start = [], 0
    while start < len(plain):
        match = _TOKEN.match(plain, start)
        if match is None:
            raise CaseError(f"unexpected character {plain[start]!r}", column=columns[start])
        if match.lastgroup != "space":
            word = {"**": "^", "==": "="}.get(match[0], match[0])
            tokens.append(
                Token(
                    word if match.lastgroup == "mark" else str(match.lastgroup),
                    word,
                    columns[start],
                )
            )
        start = match.end()
    return [*tokens, Token("end", "the end of the formula", len(text) + 1)]
