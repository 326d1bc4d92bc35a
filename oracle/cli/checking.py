"""`scheme-oracle check`."""

import multiprocessing
import os
import signal
import threading
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed

from ..cases.case import Case, gather
from ..checks.context import Settings
from ..checks.results import Report, Result
from ..checks.suite import nothing_selected, results_of, selected, settings_for
from ..output import require_writable, whole_file
from ..reports import terminal
from ..reports.page import page

Job = tuple[Case, list[str]]


def check(options: Namespace) -> int:
    settings, cases = settings_for(options.trials, options.seed, options.digits), gather(options.cases)
    if options.html:
        require_writable(options.html)
    jobs = [(case, ids) for case in cases if (ids := selected(case, options.only))]
    if not jobs:
        raise nothing_selected(cases, options.only)
    workers = min(options.jobs or min(os.cpu_count() or 1, 4), len(jobs))
    results = _in_turn(jobs, settings) if workers == 1 else _in_parallel(jobs, settings, workers)
    report = Report(options.seed, tuple(result for group in results for result in group))
    if options.json:
        print(report.to_json())
    else:
        for group in results:
            terminal.print_case(group)
        print(terminal.summary(report))
    if options.html:
        with whole_file(options.html) as file:
            file.write(
                page(report, [(case, group) for (case, _), group in zip(jobs, results)]).encode(errors="replace")
            )
    return report.exit_status


def _in_turn(jobs: Sequence[Job], settings: Settings) -> list[list[Result]]:
    results: list[list[Result]] = []
    total = sum(len(ids) for _, ids in jobs)
    with terminal.progress_bar() as advance:
        for case, ids in jobs:
            results.append([])
            for result in results_of(case, ids, settings, advance):
                results[-1].append(result)
                advance(sum(map(len, results)) / total, case.name)
    return results


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        # Under a fork server the parent that the system names is that server, which lives as long as its children.
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _judge(case: Case, ids: list[str], settings: Settings) -> list[Result]:
    return list(results_of(case, ids, settings))


def _in_parallel(jobs: Sequence[Job], settings: Settings, workers: int) -> list[list[Result]]:
    with ProcessPoolExecutor(workers, initializer=_start_worker) as pool:
        try:
            futures = {pool.submit(_judge, case, ids, settings): case for case, ids in jobs}
            with terminal.progress_bar() as advance:
                for done, future in enumerate(as_completed(futures), 1):
                    advance(done / len(jobs), futures[future].name)
            return [future.result() for future in futures]
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise
