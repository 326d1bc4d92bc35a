"""Results and reports."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

_FIXED = ("case", "check", "verdict", "expected_failure", "evidence", "trials", "order", "message", "counterexample")


@dataclass(frozen=True)
class Result:
    """The verdict of one check on one case. docs/checks.md describes the fields, and the keys of `details`."""

    case: str
    check: str
    verdict: str
    expected_failure: bool
    evidence: str
    trials: int
    message: str
    order: float | str | None = None
    counterexample: Mapping[str, Any] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the verdict is the expected one."""
        return self.verdict == ("fail" if self.expected_failure else "pass")

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _FIXED if getattr(self, key) is not None} | dict(self.details)

    def __str__(self) -> str:
        lines = [
            f"{self.case}  {self.check}: {status(self)} ({self.evidence}, "
            f"{self.trials} trial{'s' * (self.trials != 1)})"
        ]
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", self.message + grounds(self)):
            lines += textwrap.wrap(sentence, 110, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
        if self.verdict == "pass" and self.expected_failure:
            lines.append("  It is listed under [expect] as a failure; remove it from there.")
        lines += table_lines(error_table(self)) + counterexample_lines(self.counterexample or {})
        if "command" in self.details:
            lines.append(f"  repeat: {self.details['command']}")
        return "\n".join(lines)


def status(result: Result) -> str:
    if result.expected_failure and result.verdict in ("pass", "fail"):
        return "expected fail" if result.verdict == "fail" else "unexpected pass"
    return result.verdict


def grounds(result: Result) -> str:
    """What a proof assumed, as a sentence to follow the message. The factors that must not vanish are only counted."""
    assumptions = result.details.get("assumptions", ())
    signs = [assumption for assumption in assumptions if "!=" not in assumption]
    if factors := len(assumptions) - len(signs):
        signs.append(assumptions[-1] if factors == 1 else f"{factors} factors are not zero")
    return f". Proved where {', '.join(signs)}" if signs else ""


def error_table(result: Result) -> list[list[str]]:
    """That of a convergence study, as papers print it, with its heads first."""
    forms = {"cells": "d", "h": ".4g", "dt": ".4g", "error": ".3e", "rate": ".2f"}
    if not (rows := result.details.get("table")):
        return []
    heads = [head for head in forms if head in rows[0]]
    return [heads, *(["" if row[head] is None else format(row[head], forms[head]) for head in heads] for row in rows)]


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [("  " + "".join(cell.rjust(width + 2) for cell, width in zip(row, widths))).rstrip() for row in rows]


def counterexample_lines(counterexample: Mapping[str, Any], width: int = 110) -> list[str]:
    """The tables of a counterexample. Its single values are in the message already."""
    lines = []
    for key, part in counterexample.items():
        if isinstance(part, Mapping):
            words = [f"{name} = {_brief(value)}".replace(" ", "\0") for name, value in part.items()]
            wrapped = textwrap.wrap(
                ", ".join(words),
                width,
                initial_indent=f"  {key}: ",
                subsequent_indent=" " * (len(key) + 4),
                break_long_words=False,
                break_on_hyphens=False,
            )
            lines += [line.replace("\0", " ") for line in wrapped]
    return lines


def _brief(value: Any) -> str:
    """A value on one line; a long array keeps its ends, and is whole in the JSON."""
    if not isinstance(value, list):
        return str(value)
    parts = value if len(value) <= 12 else [*value[:3], "...", *value[-2:]]
    if parts and isinstance(parts[0], list):
        parts = [parts[0], "..."]
    return "[" + ", ".join(f"{part:.10g}" if isinstance(part, float) else _brief(part) for part in parts) + "]"


@dataclass(frozen=True)
class Report:
    """The results of a run, in order. `report["limit"]` is the result of that check."""

    seed: int
    results: tuple[Result, ...]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, check: str) -> Result:
        found = [result for result in self.results if result.check == check]
        if len(found) != 1:
            raise KeyError(f"the report has {len(found)} results for '{check}'")
        return found[0]

    @property
    def exit_status(self) -> int:
        """0 if all is as expected, 1 for a failure, an unexpected pass or an error, else 3 for an inconclusive."""
        verdicts = {result.verdict for result in self.results if not result.ok}
        return 0 if not verdicts else 3 if verdicts == {"inconclusive"} else 1

    @property
    def ok(self) -> bool:
        return self.exit_status == 0

    def to_json(self) -> str:
        return json.dumps({"format": 1, "seed": self.seed, "results": [r.to_dict() for r in self.results]}, indent=1)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.results))
