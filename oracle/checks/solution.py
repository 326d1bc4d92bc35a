"""`solution:S`: S solves scheme, lattice and differential equation, and so do its images under the group.

The images are tested on scheme and lattice by finite elements, and on the differential equation infinitesimally.
"""

from dataclasses import replace
from typing import Any

from flint import arb

from ..arithmetic.balls import Point, nonzero, show
from ..arithmetic.program import Program
from ..arithmetic.zeros import Doubt, Residuals
from ..cases.tables import Field
from ..formulas.space import split
from ..groups.prolongation import changes_of
from ..proofs.elimination import vanish
from ..sampling.draws import Draws, RandomDraws
from ..sampling.search import Experiment
from ..sampling.solutions import SolutionStencils
from ..sampling.trials import HELD, Failed, Held, Skipped, Trial
from .context import Context, Outcome, listing
from .counterexamples import certified, values
from .group import Products
from .invariance import kind_of, stays_on_scheme

_OUTSIDE = Skipped("the solution leaves the domain there")


class _Solution:
    def __init__(self, context: Context, name: str, system: Field, symmetries: list[str]):
        self.model = model = context.model
        self.name, self.symmetries = name, symmetries
        self.products = Products(model, symmetries)
        self.source = SolutionStencils(model, model.solutions[name], self.products.sites)
        self.system = system
        self.discrete = Residuals(system, context.digits)
        self.smooth = Residuals(model.equations, context.digits)
        claimed = [g for g in symmetries if f"symmetry:{g}" not in model.expected]
        self.moved = {
            (g, label): expr for g in claimed for label, expr in changes_of(model, g, model.equations).items()
        }
        self.derivatives = self.source.derivatives([*model.equations.values(), *self.moved.values()])
        self._jets, self._moved = Program(self.derivatives.values()), Program(self.moved.values())
        self._bounded = [n for n in self.source.names if split(n)[0] in model.declared]
        pilot = RandomDraws(context.rng("solution pilot"))
        self._visits_domain = (
            sum(not isinstance(p := self.source.draw(pilot), Skipped) and self._inside(p) for _ in range(100)) > 2
        )

    def _inside(self, point: Point) -> bool:
        domain = self.model.domain
        return all(domain[split(n)[0]][0] <= float(point[n]) <= domain[split(n)[0]][1] for n in self._bounded)

    def setup(self, draws: Draws) -> tuple[Point, list[arb]] | Failed | Skipped:
        point = self.source.draw(draws)
        if isinstance(point, Skipped):
            return point
        point.update(zip(self.derivatives, self._jets(point)))
        outcome = self._itself(point)
        if isinstance(outcome, Failed) and self._visits_domain and not self._inside(point):
            return _OUTSIDE  # formulas need only be right on a declared domain, as after a change of variables
        return (point, self.discrete.tolerances(point)) if isinstance(outcome, Held) else outcome

    def _itself(self, point: Point) -> Trial:
        outcome: Trial = HELD
        for residuals in (self.discrete, self.smooth):
            broken = residuals.judge(point)
            if isinstance(broken, Doubt):
                outcome = Skipped(broken.value)
            elif broken:
                label = next(iter(broken))
                what = (
                    kind_of(self.model, label) if residuals is self.discrete else f"the differential equation '{label}'"
                )
                lead = f"{self.name} does not solve {what}: the residual"
                return self._failure(lead, label, residuals.program, residuals.labels.index(label), point)
        for index, ((generator, label), value) in enumerate(zip(self.moved, self._moved(point))):
            if nonzero(value):
                lead = (
                    f"the images of {self.name} under {generator} do not solve "
                    f"the differential equation '{label}': the change"
                )
                return self._failure(lead, label, self._moved, index, point)
        return outcome

    def _failure(self, lead: str, label: str, program: Program, index: int, point: Point) -> Failed:
        value = program(point)[index]
        found = {"equation": label, "residual": show(value, 6)}
        return Failed(
            lambda: (f"{lead} is {show(value, 3)}, but should be 0", found | self.record(point, value)),
            lambda: certified(program, index, value, point),
        )

    def record(self, point: Point, value: arb) -> dict[str, Any]:
        return {"stencil": values(point, self.source.names, value)} | self.source.constants.describe(point)

    def trial(self, subject: tuple[Point, list[arb]] | Failed, draws: Draws) -> Trial:
        if isinstance(subject, Failed):
            return subject
        if not self.symmetries:
            return HELD
        return stays_on_scheme(self.model, self.discrete, *subject, self.products.draw(draws), self.record)

    def proved(self) -> bool:
        source, targets = self.source, [*self.system.values(), *self.model.equations.values()]
        if source.parametrised:
            return vanish(targets, (), self.model.sign, (source.formulas | self.derivatives).items())
        solved, rest = source.stencils.explicit
        return vanish(targets, rest, given=[*solved, *source.stencils.patch.linear.items(), *self.derivatives.items()])


def check_solution(context: Context, name: str) -> Outcome:
    model = context.model
    return judge_formulas(context, name, model.system, context.holding())


def judge_formulas(context: Context, name: str, system: Field, symmetries: list[str]) -> Outcome:
    model = context.model
    test = _Solution(context, name, system, symmetries)
    experiment = Experiment(test.setup, test.trial, 4 if symmetries else 1)
    trials = context.trials(system.values(), cost=test.products.cost)
    tables = {
        "the scheme": model.scheme and system,
        "the lattice": model.lattice and system,
        "the differential equation": model.equations,
    }
    holds = f"{name} solves {listing(what for what, table in tables.items() if table)}"
    if symmetries:
        holds += f", and so do its images under {listing(symmetries)}"
    relied = [
        f"{check}:{g}" for g in symmetries for check in ("invariance", "symmetry") if f"{check}:{g}" in context.checks
    ]
    outcome = context.conclude(context.search(f"solution:{name}", experiment, trials), holds, test.proved)
    if outcome.evidence == "proved" and not all(context.outcome(check).evidence == "proved" for check in relied):
        return replace(outcome, evidence="sampled")
    return outcome
