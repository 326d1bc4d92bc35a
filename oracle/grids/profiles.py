"""Data on a grid, of the kinds on which solvers go wrong."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arithmetic.arrays import Array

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


def stairs(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float) -> Array:
    """Up and down once along each axis, in steps of very different sizes, with a landing at either end. A scheme that
    does not raise the variation leaves that of such data as it is, so nothing hides an overshoot.
    """
    total = np.zeros(shape)
    for index, count in zip(np.indices(shape), shape):
        flight = max(1, count // 2 - int(rng.integers(2, 6)))
        up, down = (np.cumsum(rng.uniform(0, 1, flight) ** rng.integers(1, 5)) for _ in range(2))
        profile = np.r_[up / up[-1], np.ones(max(0, count // 2 - flight)), 1 - down / down[-1], np.zeros(count)]
        total += np.roll(profile[:count], rng.integers(count))[index]
    return a + (b - a) * total / len(shape)


def mode(rng: np.random.Generator, shape: tuple[int, ...], a: float, b: float, waves: Sequence[int]) -> Array:
    """One Fourier mode, with so many waves along each axis."""
    phase = sum(2 * math.pi * k * i / n for k, i, n in zip(waves, np.indices(shape), shape))
    return (a + b) / 2 + (b - a) / 2 * rng.uniform(0.2, 1) * np.cos(phase + rng.uniform(0, 6))
