"""Reports for the terminal. Everything goes through `Text`, so nothing of the user's is read as markup."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ..checks.results import Report, Result, grounds, status

_STYLES = {"pass": "green", "expected fail": "cyan", "inconclusive": "yellow"}


def console() -> Console:
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 140)


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def table(title: str | None, heads: Sequence[str], rows: Sequence[Sequence[str | Text]]) -> Table:
    made = Table(
        title=Text(printable(title), "bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
    )
    for head in heads:
        made.add_column(
            head, overflow="fold", no_wrap=head != heads[-1], justify="right" if head == "trials" else "left"
        )
    for row in rows:
        made.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return made


def show(*tables: Table) -> None:
    """Print tables without the padding that would trail each line."""
    out = console()
    with out.capture() as captured:
        out.print(*tables)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_case(results: Sequence[Result]) -> None:
    rows = [
        (
            r.check,
            Text(status(r), _STYLES.get(status(r), "bold red")),
            r.evidence if r.verdict in ("pass", "fail") else "",
            str(r.trials),
            r.message + grounds(r) if r.verdict == "pass" else "see below",
        )
        for r in results
    ]
    show(table(results[0].case, ("check", "verdict", "evidence", "trials", "finding"), rows))
    for warning in dict.fromkeys(warning for result in results for warning in result.details.get("warnings", ())):
        print(printable(f"warning: {warning}"))
    for result in results:
        if result.verdict != "pass" or not result.ok or "table" in result.details:
            print("\n" + printable(str(result)))
    print(flush=True)


def summary(report: Report) -> str:
    counts = ", ".join(f"{count} {name}" for name, count in Counter(map(status, report)).most_common())
    ending = {0: "All as expected.", 1: "Not as expected.", 3: "Nothing failed, but not everything was decided."}
    return f"{counts} (seed {report.seed}). {ending[report.exit_status]}"


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, where that is a terminal. The function sets the fraction done and a label."""
    errors = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda done, label: bar.update(task, completed=done, description=printable(label))
