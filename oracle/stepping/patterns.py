"""Data on a grid, of the kinds on which solvers go wrong."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..solvers.numbers import Array

WAVE = 16  # points to a wave: smooth, yet changing enough in one step to be seen on any grid
PATCH = (4, 9)  # points across one patch: room for a stencil inside it, and several patches on a small grid

# A pattern is given the generator, the shape, and two levels. Its values lie between them.
Pattern = Callable[[np.random.Generator, tuple[int, ...], float, float], Array]


def smooth(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    phases = (2 * math.pi * max(1, n // WAVE) * i / n + rng.uniform(0, 6) for i, n in zip(np.indices(shape), shape))
    return (a + b) / 2 + (b - a) / 2 * sum(map(np.sin, phases)) / len(shape)


def rough(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    return a + (b - a) * rng.random(shape)


def flat(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    return np.full(shape, a)


def jump(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    sides = [i < rng.integers(n // 3, n - n // 3 + 1) for i, n in zip(np.indices(shape), shape)]
    return np.where(sum(sides) % 2, a, b)


def spikes(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    return np.where(np.all([(i + rng.integers(7)) % min(7, n) == 0 for i, n in zip(np.indices(shape), shape)], 0), b, a)


def sawtooth(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    return np.where((sum(np.indices(shape)) + rng.integers(2)) % 2, a, b)


def patchwork(rng: np.random.Generator, shape: tuple[int, ...], levels: Sequence[float]) -> Array:
    """The others side by side, each between two of the levels."""
    patterns = (flat, smooth, flat, rough, spikes, sawtooth)
    patches = np.zeros(shape, dtype=int)
    for index, count in zip(np.indices(shape), shape):
        patches = 5 * patches + index // min(rng.integers(*PATCH), max(1, count // 3))
    kinds = [patterns[k % len(patterns)] for k in rng.permutation(2 * len(patterns))]
    layers = [pattern(rng, shape, *rng.choice(levels, 2, replace=False)) for pattern in kinds]
    return np.choose(patches % len(layers), layers)
