"""A step keeps the area that two small changes of the data span, summed over the pairs and the
grid.
"""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import grid_data


@given(data=st.data(), seed=st.integers(0, 99))
def test_area_is_kept(case, pairs, data, seed):
    grid, rng = data.draw(grid_data(case), label="grid"), np.random.default_rng(seed)
    directions = [
        {u: rng.uniform(-1, 1, np.shape(grid[u])) for u in case.dependent} for _ in range(2)
    ]

    def image(direction, size=1e-5):
        up, down = (
            grid.with_values(**{u: grid[u] + s * d for u, d in direction.items()})
            for s in (size, -size)
        )
        return {u: (up.stepped()[u] - down.stepped()[u]) / (2 * size) for u in direction}

    def area(one, other):
        return sum(np.sum(one[q] * other[p] - one[p] * other[q]) for q, p in pairs)

    assert abs(area(*map(image, directions)) - area(*directions)) < 1e-6
