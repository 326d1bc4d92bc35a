"""Strategies for parameters and arbitrary functions."""

from typing import Any

from hypothesis import strategies as st

from ..arithmetic.program import Program
from ..cases.case import CaseLike, model_of
from ..sampling.constants import draw_function, function_text, in_range
from ..sampling.draws import Draws
from .drawing import as_strategy, joined


def parameters(case: CaseLike) -> st.SearchStrategy[dict[str, Any]]:
    """A value for each of a case's parameters, as mpmath numbers."""
    model = model_of(case)
    fixed = model.fixed | model.pinned

    def sample(draws: Draws) -> dict[str, Any]:
        values = dict(zip(fixed, Program(fixed.values())({})))
        values |= {
            n: in_range(draws, *model.domain[n]) for n in model.parameters if n not in values
        }
        return {
            name: joined([values[part] for part in model.real_names(name)])
            for name in model.text.parameters
        }

    return as_strategy(sample)


def functions(arity: int = 1) -> st.SearchStrategy[str]:
    """Arbitrary smooth functions, as formulas in `a`, or in `a1`, `a2` …"""
    return as_strategy(lambda draws: function_text(draw_function(draws, "f", arity), "f", arity))
