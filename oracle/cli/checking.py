"""`scheme-oracle check`."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..cases.case import gather, model_of
from ..checks.context import Settings
from ..checks.results import Report, Result
from ..checks.spreading import Job, spread
from ..checks.suite import nothing_selected, results_of, selected, settings_for
from ..output import made_folder, require_writable, whole_file
from ..reports import terminal
from ..reports.page import page
from ..reports.scripts import save_failure

CORES = 4  # at the most, unless --jobs says


def check(options: Namespace) -> int:
    settings, cases = settings_for(options.trials, options.seed, options.digits), gather(options.cases)
    if options.html:
        require_writable(options.html)
    jobs = [Job(case, ids) for case in cases if (ids := selected(case, options.only))]
    if not jobs:
        raise nothing_selected(cases, options.only)
    if options.save_failures is not None:
        folder, settings = made_folder(options.save_failures), replace(settings, witnesses=True)
    # Two copies of one solver may get in each other's way, so a case is only split where that is asked for.
    workers = min(options.jobs or min(os.cpu_count() or 1, CORES, len(jobs)), sum(len(job.ids) for job in jobs))
    with terminal.progress_bar() as advance:
        results = _in_turn(jobs, settings, advance) if workers == 1 else spread(jobs, settings, workers, advance)
    report = Report(options.seed, tuple(result for group in results for result in group))
    if options.json:
        print(report.to_json())
    else:
        for group in results:
            terminal.print_case(group, verbose=options.verbose or len(report.results) == 1)
        terminal.say(terminal.summary(report))
    if options.html:
        with whole_file(options.html) as file:
            file.write(page(report, [(job.case, group) for job, group in zip(jobs, results)]).encode(errors="replace"))
    if settings.witnesses:
        _save(jobs, results, folder)
    return report.exit_status


def _in_turn(jobs: Sequence[Job], settings: Settings, advance: Callable[[float, str], None]) -> list[list[Result]]:
    results: list[list[Result]] = []
    total = sum(len(ids) for _, ids in jobs)
    for case, ids in jobs:
        results.append([])
        for result in results_of(case, ids, settings, advance):
            results[-1].append(result)
            advance(sum(map(len, results)) / total, case.name)
    return results


def _save(jobs: Sequence[Job], results: Sequence[Sequence[Result]], folder: Path) -> None:
    """What was saved is said on standard error, so that JSON stays alone on standard output."""
    sys.stdout.flush()
    lines = []
    for job, group in zip(jobs, results):
        for result in (result for result in group if result.verdict in ("fail", "error") and job.case.implementation):
            if result._witness:
                lines.append(f"saved {save_failure(model_of(job.case), result, result._witness, folder)}")
            else:
                lines.append(f"nothing to save for {result.check} of {result.case}: it has no input of the code")
    print(terminal.printable("\n".join(lines) or "no failure of code to save"), file=sys.stderr)
