"""What was discovered, as a summary and as a case file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...cases.case import Case, model_of
from ...cases.writer import quoted, to_toml
from ...checks.core.wording import wrapped
from ...output import one_line
from .claims import Loss

WIDTH = 100


@dataclass(frozen=True)
class FailedClaim:
    """A claim that failed: how worrying that is, what the claim is in words, and the message of its
    check.
    """

    loss: Loss
    words: str  # what was lost
    message: str  # the check's


@dataclass(frozen=True)
class Discovery:
    """What `discover` found. `str` gives the summary.

    `case` has every claim, with those that fail under [expect]. If it is not `complete`, the search
    was cut short or the case does not pass as it stands, and `notes` say which.
    """

    case: Case
    kept: tuple[str, ...]  # check ids, as are the next two
    lost: tuple[str, ...]  # the suspicious ones first
    suspicious: tuple[str, ...]
    notes: tuple[str, ...]
    complete: bool
    _measures: tuple[str, ...] = field(repr=False)
    _losses: Mapping[str, FailedClaim] = field(repr=False)

    def __str__(self) -> str:
        lines = []
        for kind in Loss:
            lost = {check: each for check, each in self._losses.items() if each.loss is kind}
            if lost:
                lines.append(f"{kind.value}:")
            for check, each in lost.items():
                lines += _wrapped(f"{check.rpartition(':')[2]} ({each.words})", "  ")
                lines += _wrapped(each.message, "      ") if kind is Loss.SUSPICIOUS else []
        lines = (["No suspicious loss."] if not self.suspicious else []) + lines
        names = [
            check.partition(":")[2]
            for check in self.kept
            if check.startswith(("invariance:", "conservation:"))
        ]
        solutions = [
            check.partition(":")[2] for check in self.kept if check.startswith("solution:")
        ]
        parts = [("Kept", ", ".join(names)), ("Exact solutions", ", ".join(solutions))]
        parts += [("Measured", measure) for measure in self._measures]
        lines += [line for head, words in parts if words for line in _wrapped(f"{head}: {words}")]
        return "\n".join(
            lines + [line for note in self.notes for line in _wrapped(f"Note: {note}")]
        )

    def to_toml(self, folder: str | os.PathLike[str] = ".") -> str:
        """The text of the case file, with paths relative to the folder in which it will be
        saved.
        """
        text = model_of(self.case).text
        fields = {key: value for key, value in text.anchored().items() if key != "expect"}
        if code := fields.get("implementation"):
            fields["implementation"] = {
                **code,
                **_from_folder(code, text.origin.folder, Path(folder)),
            }
        lines = (
            ["# Judge it with `scheme-oracle check`. That runs the code in [implementation]."]
            if code
            else []
        )
        lines += [line for note in self.notes for line in _comment(f"Note: {note}", "")]
        expected = []
        for kind in Loss:
            lost = {check: each for check, each in self._losses.items() if each.loss is kind}
            if lost:
                expected += _comment(kind.value, "  ")
            for check, each in lost.items():
                expected.append(f"  {quoted(check)},  {_comment(each.words, '', 10**6)[0]}")
        ending = "\n".join(["", "[expect]", "fail = [", *expected, "]", ""]) if expected else ""
        return "".join(line + "\n" for line in lines) + to_toml(fields) + ending


def _wrapped(words: str, indent: str = "", width: int = WIDTH) -> list[str]:
    return wrapped(one_line(words), width, indent, indent + "  ")


def _comment(words: str, indent: str, width: int = WIDTH) -> list[str]:
    """Words as the lines of a TOML comment."""
    return _wrapped(words, f"{indent}# ", width)


def _from_folder(code: Mapping[str, Any], home: Path, folder: Path) -> dict[str, Any]:
    """The `call` or `command` of [implementation], with its paths relative to `folder` and not to
    `home`.
    """

    def moved(path: str) -> str:
        return os.path.relpath((home / path).resolve(), folder.resolve())

    if "command" in code:
        return {
            "command": [
                os.path.join(".", moved(w)) if (home / w).is_file() else w for w in code["command"]
            ]
        }
    source, _, name = (
        code["call"].rpartition(":") if isinstance(code["call"], str) else ("", "", "")
    )
    return {"call": f"{moved(source)}:{name}"} if source.endswith(".py") else {}
