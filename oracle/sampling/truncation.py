"""The local truncation error of a scheme, measured as a backward error.

On a local solution the scheme leaves a residual E. Constants δ added to the differential equations change it by M·δ,
so δ = M⁻¹E is the change of the differential equations that the scheme would solve exactly. Scaling, rearranging or
combining the scheme's equations changes E and M alike, and leaves δ.
"""

import math
from dataclasses import dataclass

from flint import arb

from ..arithmetic.balls import ONE, ZERO, log10, nonzero, precision
from ..arithmetic.echelon import CONSTANT, Echelon
from ..arithmetic.program import Program
from ..cases.model import Model
from .draws import Draws
from .jets import NO_JET, Germ, LocalSolutions, Taylor
from .refinement import NO_LATTICE, Refinement, Shape
from .trials import NOT_REAL, ROUND_OFF, Skipped

_FORCE = 2.0**-20
_RATIO = 1024  # between the two sizes of stencil


@dataclass(frozen=True)
class Measurement:
    """`order` is infinite if no error was seen, and then `through` is the order up to which one would have been."""

    order: float
    through: int = 0
    equation: str = ""  # the differential equation with the largest error, or the lattice equation that is at fault
    errors: tuple[arb, ...] = ()
    flaw: str = ""  # "lattice", "blind" (some equation is not approximated at all) or "derivative"


class Truncation:
    def __init__(self, model: Model, digits: int):
        self.model = model
        self.solver = LocalSolutions(model)
        self.refinement = Refinement(model)
        self.scheme = Program(model.scheme.values())
        # The stencil is so small that a flaw of 10^(15 − digits) in any term outweighs the next term.
        self.size_bits = math.ceil(min(digits - 10, 150) * math.log2(10) / min(model.limit.scale))
        self.sizes = (arb(2) ** -self.size_bits, arb(2) ** -self.size_bits / _RATIO)
        jets = self.solver.all_jets.values()
        loss = max((sum(k * s for k, s in zip(orders, model.limit.scale)) for _, orders in jets), default=0)
        self.loss = math.ceil(max(loss, *model.limit.scale) / min(model.limit.scale))
        claim = 1 if model.limit.exact else model.limit.order or 1
        first = self.loss + math.ceil(claim / min(model.limit.scale)) + 1
        extent = max(max(axis) - min(axis) for axis in zip(*model.sites))
        reach = max({1: 24, 2: 12}.get(len(model.limit.scale), 8), min(2 * extent + 2, 60 // len(model.limit.scale)))
        top = max(self.loss + reach, first + 2)
        self.degrees = sorted({first, min(first + 3, top), min(first + 8, top), top})

    def bits(self, degree: int) -> int:
        return math.ceil((degree + 3) * (self.size_bits + 10) * min(self.model.limit.scale)) + 200

    def draw(self, draws: Draws, *, smooth: bool = False) -> tuple[Germ, Shape] | Skipped:
        with precision(self.bits(self.degrees[-1])):
            germ = self.solver.draw(draws)
            return germ if isinstance(germ, Skipped) else (germ, self.refinement.draw(draws, smooth=smooth))

    def _slopes(self, germ: Germ) -> list[list[arb]]:
        """For each differential equation, the sizes of its coefficients: they give its scale."""
        rows = self.solver.system(germ.point)[1]
        return [[abs(slope).mid() for slope in row.values() if nonzero(slope)] or [ONE] for row in rows]

    def _forces(self, germ: Germ) -> list[arb]:
        return [(min(slopes) * _FORCE).mid() for slopes in self._slopes(germ)]

    def solutions(self, germ: Germ, degree: int) -> list[Taylor] | None:
        """A local solution, then one for each equation forced."""
        forcings = [{}, *({k: force} for k, force in enumerate(self._forces(germ)))]
        found = [self.solver.solve(germ, degree, forcing=forcing) for forcing in forcings]
        return None if None in found else [taylor for taylor in found if taylor]

    def defect(
        self, solutions: list[Taylor], degree: int, shape: Shape, h: arb, *, blur: bool = True
    ) -> dict[str, arb] | Skipped | None:
        """δ by differential equation; None if the scheme does not respond to all of them."""
        residuals = []
        for taylor in solutions:
            point = self.refinement.place(taylor, degree, shape, h, blur=blur)
            if point is None:
                return NO_LATTICE
            residuals.append(self.scheme(point))
        if not all(value.is_finite() for row in residuals for value in row):
            return NOT_REAL
        forces = self._forces(solutions[0].germ)
        labels, echelon, spare = list(self.model.equations), Echelon(), {}
        for name, (own, *forced) in zip(self.model.scheme, zip(*residuals)):
            row = {label: (value - own) / force for label, value, force in zip(labels, forced, forces)}
            if echelon.add(row | {CONSTANT: -own}) is None:  # an equation too many is judged by itself
                response = max((entry.abs_lower() for entry in row.values()), default=ZERO)
                spare[name] = own / response if response > 0 else own if ZERO in own else arb(1)
        return (
            echelon.solve() | {f"{labels[0]} ({n})": v for n, v in spare.items()}
            if len(echelon) == len(labels)
            else None
        )

    def measure(self, germ: Germ, shape: Shape, *, brief: bool = False) -> Measurement | Skipped:
        """Raise the polynomial's degree until the error shows; if `brief`, only once."""
        degrees = self.degrees[:2] if brief else self.degrees
        for degree in degrees:
            with precision(self.bits(degree)):
                solutions = self.solutions(germ, degree)
                if solutions is None:
                    return NO_JET
                if degree == self.degrees[0] and (stuck := self._stuck(solutions[0], degree, shape)):
                    return Measurement(0, equation=stuck, flaw="lattice")
                first, second = (self.defect(solutions, degree, shape, h) for h in self.sizes)
                if isinstance(first, Skipped):
                    return first
                if isinstance(second, Skipped):
                    return second
                if first is None or second is None:
                    if degree >= self.degrees[min(1, len(self.degrees) - 1)]:
                        return Measurement(0, flaw="blind")
                    continue
                label = max(second, key=lambda name: second[name].abs_upper())
                errors = first.get(label, ZERO), second[label]
                if all(ZERO not in error and error.rel_accuracy_bits() > 20 for error in errors):
                    order = max(0.0, round((log10(errors[0]) - log10(errors[1])) / math.log10(_RATIO), 2))
                    found = Measurement(order, equation=label, errors=errors)
                elif degree == degrees[-1]:
                    scale = max(max(slopes) for slopes in self._slopes(germ))
                    through = math.floor(min(log10(errors[1] / scale) / log10(self.sizes[1]), degree))
                    if through < 3:
                        return ROUND_OFF
                    found = Measurement(math.inf, through)
                else:
                    continue
                return (
                    Measurement(0, flaw="derivative")
                    if found.order and self._needs_more(solutions, germ, degree, shape)
                    else found
                )
        return ROUND_OFF

    def _stuck(self, taylor: Taylor, degree: int, shape: Shape) -> str | None:
        """A lattice equation that a stencil gets further from, for its size, as it shrinks."""
        first, second = (self.refinement.remoteness(taylor, degree, shape, h) for h in self.sizes)
        return next((name for name, far in second.items() if far > 1e3 and far > 10 * first.get(name, math.inf)), None)

    def _needs_more(self, solutions: list[Taylor], germ: Germ, degree: int, shape: Shape) -> bool:
        """Whether the limit involves derivatives of a single equation: then a function that solves it only at
        the point will not do.
        """
        if len(self.model.equations) > 1 or (at_point := self.solver.solve(germ, 0)) is None:
            return False
        points = [self.refinement.place(taylor, degree, shape, self.sizes[0]) for taylor in (at_point, *solutions)]
        if None in points:
            return False
        partly, own, forced = (self.scheme(point) for point in points if point)
        force = self._forces(germ)[0] / max(self._slopes(germ)[0])
        return any(p.abs_lower() * force > abs(f - e).abs_upper() * 1e-8 for p, e, f in zip(partly, own, forced))

    def curve(self, germ: Germ, shape: Shape) -> list[tuple[float, float]]:
        """The error at sizes that people plot."""
        degree, found = self.degrees[min(1, len(self.degrees) - 1)], []
        with precision(self.bits(degree)):
            solutions = self.solutions(germ, degree) or []
            for k in range(20, 5, -2):
                errors = self.defect(solutions, degree, shape, arb(2) ** -k, blur=False)
                if isinstance(errors, dict) and (error := max(abs(float(value)) for value in errors.values())) > 0:
                    found.append((2.0**-k, float(f"{error:.4g}")))
        return found[::-1]
