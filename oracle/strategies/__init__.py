"""Hypothesis strategies: stencils, grid data, group elements, constants and point transformations.

>>> from hypothesis import given
>>> @given(stencils("heat"), group_elements("heat"))
... def test_weak_invariance(stencil, g):
...     assert g(stencil).unsolved() == []

Where an example leaves the region in which a flow exists or a formula is real, it is discarded, as
by `assume`.
"""

from .on_constants import functions, parameters
from .on_grids import GridData, grid_data
from .on_maps import transformations
from .on_stencils import GroupElement, Stencil, group_elements, stencils

__all__ = [
    "GridData",
    "GroupElement",
    "Stencil",
    "functions",
    "grid_data",
    "group_elements",
    "parameters",
    "stencils",
    "transformations",
]
