"""Solving a case on a finite lattice."""

import csv
import io
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import mpmath
import numpy as np
from flint import arb

from .. import limits
from ..arithmetic.balls import bits_for, precision, to_mpmath
from ..arithmetic.program import Program
from ..cases.case import Case, CaseLike, load, model_of
from ..errors import CaseError
from ..formulas.space import INDEX
from ..output import require_writable, whole_file
from .lattice import Lattice, Stopped
from .problem import Problem

FORMATS = (".csv", ".npz")


@dataclass(frozen=True)
class Run:
    """`values` holds an array of mpmath numbers for each variable, with one axis for each index; NaN where not
    reached.
    """

    indices: tuple[str, ...]
    values: Mapping[str, Any]
    exact: Mapping[str, Any]  # the same for the exact solution, where one is known
    digits: int
    assumed: Mapping[str, str]  # what was left open, and the value that it was given
    stopped: str | None  # the site and the cause, if the run ended early

    @property
    def error(self) -> Any:
        """The largest difference from the exact solution at a site that was reached; None without one."""
        with mpmath.workdps(self.digits + 10):
            gaps = (
                abs(a - b) for name, exact in self.exact.items() for a, b in zip(self.values[name].flat, exact.flat)
            )
            return max((gap for gap in gaps if not mpmath.isnan(gap)), default=None)

    @property
    def reached(self) -> int:
        """The number of sites that were computed."""
        return sum(not mpmath.isnan(value) for value in next(iter(self.values.values())).flat)

    def _columns(self) -> dict[str, Any]:
        return dict(self.values) | {f"exact_{name}": array for name, array in self.exact.items()}

    def to_csv(self) -> str:
        """One row for each site that was reached: its indices, then the variables."""
        columns, text = self._columns(), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*self.indices, *columns])
        first = next(iter(columns.values()))
        for backwards in np.ndindex(first.shape[::-1]):
            site = backwards[::-1]
            if not mpmath.isnan(first[site]):
                writer.writerow([*site, *(mpmath.nstr(array[site], self.digits) for array in columns.values())])
        return text.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV or NPZ, by the suffix. NPZ has float64 arrays, and `<name>_text` arrays with every digit."""
        target = require_writable(path, FORMATS)
        with whole_file(target) as file:
            if target.suffix.lower() == ".csv":
                file.write(self.to_csv().encode())
                return
            digits = np.vectorize(lambda value: mpmath.nstr(value, self.digits), otypes=[object])
            arrays: dict[str, Any] = {name: array.astype(float) for name, array in self._columns().items()}
            arrays |= {f"{name}_text": digits(array).astype(str) for name, array in self._columns().items()}
            np.savez_compressed(file, **arrays)


def run(
    case: CaseLike,
    *,
    sites: int | Sequence[int] | None = None,
    solution: str | None = None,
    initial: Mapping[str, Any] | None = None,
    boundary: Mapping[str, Any] | None = None,
    exact: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    functions: Mapping[str, Any] | None = None,
    digits: int = 50,
    method: Literal["march", "boundary-value"] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Run:
    """Solve a case's scheme on `sites` sites along each index, from a named solution or from formulas.

    >>> run("heat", sites=(9, 5), solution="gaussian").error < 1e-50
    True

    docs/running.md describes the arguments. A run that cannot go on returns what it has, with `stopped` set.
    """
    case = load(case)
    tables = {"initial": initial, "boundary": boundary, "exact": exact, "set": parameters, "functions": functions}
    try:
        if not case.scheme:
            raise CaseError("there is no scheme to run", key="scheme")
        return solve(case, sites, solution, tables, digits=digits, method=method, progress=progress)
    except CaseError as error:
        raise error.at(file=model_of(case).origin.source) from None


def solve(
    case: Case,
    sites: int | Sequence[int] | None,
    solution: str | None,
    tables: Mapping[str, Mapping[str, Any] | None],
    *,
    digits: int = 50,
    method: str | None = None,
    progress: Callable[[float], None] | None = None,
    scheme: bool = True,
) -> Run:
    """Without `scheme`, only the mesh is laid out."""
    if not isinstance(digits, int) or not 1 <= digits <= limits.DIGITS:
        raise CaseError(f"digits={digits!r} is not a whole number from 1 to the limit of {limits.DIGITS}")
    if method not in (None, "march", "boundary-value"):
        raise CaseError(f"method={method!r} is neither 'march' nor 'boundary-value'")
    with precision(bits_for(digits)), mpmath.workprec(bits_for(digits)):
        problem = Problem(model_of(case), sites, solution, tables)
        marching = not scheme or (not problem.elliptic if method is None else method == "march")
        lattice, stopped = Lattice(problem, marching=marching, scheme=scheme), None
        space, found = problem.space, 0
        total = math.prod(problem.shape) * len(space.variables)
        try:
            for group in lattice.groups():
                for count in lattice.solve(group):
                    found += count
                    if progress:
                        progress(found / total)
        except Stopped as stop:
            stopped = f"stopped at site {', '.join(f'{i} = {k}' for i, k in zip(space.indices, stop.site))}: {stop}"
        known = {name: expr for name, expr in problem.exact.items() if name in space.variables}
        values, exact = (
            {name: np.full(problem.shape, mpmath.nan, dtype=object) for name in names}
            for names in (space.variables, known)
        )
        program = Program(known.values())
        for site in lattice.done:
            point = {name: lattice.values[name, site] for name in space.variables}
            expected = program(
                point | lattice.constants | {INDEX + name: arb(k) for name, k in zip(space.indices, site)}
            )
            for table, entries in ((values, point.items()), (exact, zip(known, expected))):
                for name, value in entries:
                    table[name][site] = to_mpmath(value, mpmath.mp) if value.is_finite() else mpmath.nan
        return Run(space.indices, values, exact, digits, problem.assumed, stopped)
