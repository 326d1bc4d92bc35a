"""Finding and reading case files."""

import codecs
import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import CaseError, did_you_mean
from .case import Case, assemble

_PACKAGE = Path(__file__).resolve().parent.parent
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@cache
def _catalogue_files() -> dict[str, Path]:
    installed = _PACKAGE / "catalogue"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "cases"
    return {path.stem: path for path in sorted(folder.rglob("*.toml"), key=lambda p: (len(p.parts), p.stem))}


def catalogue() -> list[str]:
    """The names of the cases that ship with the oracle."""
    return list(_catalogue_files())


def load(name_or_path: "str | os.PathLike[str] | Case") -> Case:
    """The case with this catalogue name, or in this file.

    >>> load("heat").dependent
    ('u',)
    """
    return name_or_path if isinstance(name_or_path, Case) else find(os.fspath(name_or_path), None)


def find(word: str, folder: Path | None, seen: Sequence[Path] = ()) -> Case:
    """A case by name, or by its path from a folder."""
    name = word.removeprefix("errata/")
    if name in _catalogue_files():
        return _shipped(name)
    path = (folder or Path()) / word
    if not os.path.isfile(path) and os.path.isfile(f"{path}.toml"):
        path = Path(f"{path}.toml")
    if not os.path.isfile(path):
        if os.path.isdir(path):
            raise CaseError(f"'{word}' is a folder, where one case is needed")
        siblings = [os.path.join(os.path.dirname(word), p.name) for p in path.parent.glob("*.toml")]
        hint = did_you_mean(word, [*catalogue(), *siblings])
        raise CaseError(f"'{word}' is neither a file nor a case in the catalogue{hint}")
    return _read(path, word if folder is None else str(path), seen)


def gather(words: Sequence[str]) -> list[Case]:
    """The cases that names, files and folders stand for; none stands for the catalogue."""
    cases = []
    for word in words or catalogue():
        if word == "errata" and not os.path.isdir(word):
            cases += [load(name) for name, path in _catalogue_files().items() if path.parent.name == word]
        elif os.path.isdir(word) and word not in _catalogue_files():
            paths = [path for path in sorted(Path(word).rglob("*.toml")) if _may_be_case(path, Path(word))]
            if not paths:
                raise CaseError("there is no case file (*.toml) in this folder", file=word)
            cases += map(load, paths)
        else:
            cases.append(load(word))
    return cases


def _may_be_case(path: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") or part == "site-packages" for part in path.relative_to(folder).parts)
    return path.is_file() and not hidden and path.name not in ("pyproject.toml", "ruff.toml", "Cargo.toml", "uv.toml")


def extended(parent: Any, path: Path | None, seen: Sequence[Path]) -> Case:
    """The case that `extends` names."""
    if isinstance(parent, Case):
        return parent
    try:
        if not isinstance(parent, str | os.PathLike):
            raise CaseError(f"expected a catalogue name or a path in quotes, found {parent!r}")
        if len(seen) >= limits.EXTENDS:
            raise CaseError(f"more than {limits.EXTENDS} files extend one another, which is the limit")
        return find(os.fspath(parent), path.parent if path else None, [*seen, path] if path else seen)
    except CaseError as error:
        raise (error if error.file else error.at(key="extends")) from None


@cache
def _shipped(name: str) -> Case:
    return _read(_catalogue_files()[name], name, ())


def _read(path: Path, source: str, seen: Sequence[Path]) -> Case:
    path = path.resolve()
    if path in seen:
        raise CaseError("extends is cyclic: " + " -> ".join(p.name for p in [*seen[seen.index(path) :], path]))
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
        if len(data) > limits.FILE_BYTES:
            raise CaseError(f"the file is larger than the limit of {limits.FILE_BYTES} bytes")
        fields = _table(_decode(data))
    except OSError as error:
        raise CaseError(f"cannot be read: {error.strerror}", file=source) from None
    except CaseError as error:
        raise error.at(file=source) from None
    return assemble({"name": path.stem.removesuffix(".case") or path.name} | fields, path, source, seen)


def _decode(data: bytes) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-be" if data[0:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise CaseError(f"byte {error.start} is not valid {encoding}; save the file as UTF-8") from None
    if re.search(rb"[\x81-\xfe]\\", data):  # in a double-byte code page, a backslash can be half of a character
        for page in ("cp932", "gbk"):
            with suppress(UnicodeDecodeError):
                return data.decode(page)
    return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """Which legacy code page a file is in: the first under which the text outside comments reads as mathematics."""
    body = re.sub(rb"(?m)^\s*(#|description\b).*$", b"", data)
    for page in ("cp1252", "cp1253", "cp437", "mac-roman"):
        letters = {c for c in body.decode(page, errors="replace") if not c.isascii()}
        if all(c in "²³¹×·÷–—µ½¼¾\xa0∙√’“”" or "Α" <= c <= "ω" for c in letters):
            return page
    return "cp1252"


def _table(text: str) -> dict[str, Any]:
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", text)
    typeset = text.translate(str.maketrans("“”„−", '"""-', "\u200b\ufeff"))
    try:
        try:
            return tomllib.loads(text, parse_float=Decimal)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(typeset, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
        hint = "; a formula goes in quotes" if "=" in line and '"' not in line else ""
        raise CaseError(f"not valid TOML: {error}, in {line[:80]!r}{hint}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise CaseError("not valid TOML: it is nested too deeply, or a number is too long") from None
