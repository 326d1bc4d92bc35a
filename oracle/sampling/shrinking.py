"""Shrinking the draws of a failed trial with Hypothesis."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random

from .draws import AS_FOUND

# Hypothesis chooses one level for each of so many groups of draws, since its time grows as the
# square of their number.
GROUPS = 8


def shrink(
    count: int, still_fails: Callable[[Sequence[int]], bool], budget: int
) -> Sequence[int] | None:
    """The simplest level for each of `count` draws at which the trial still fails.

    Hypothesis picks the levels, and a floor under all of them: at the top floor the trial is the
    one that was found, so Hypothesis meets a failure at once however rare it is.
    """
    import hypothesis
    from hypothesis import strategies as st
    from hypothesis.errors import NoSuchExample

    known: dict[tuple[int, ...], bool] = {}

    def fails(levels: tuple[int, ...]) -> bool:
        if levels not in known:
            affordable = len(known) < budget or min(levels) == AS_FOUND
            known[levels] = affordable and still_fails(levels)
        return known[levels]

    groups = min(count, GROUPS)
    level = st.integers(0, AS_FOUND)
    strategy = st.tuples(level, *[level] * groups).map(
        lambda k: tuple(max(k[0], k[1 + i % groups]) for i in range(count))
    )
    settings = hypothesis.settings(
        max_examples=100,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        verbosity=hypothesis.Verbosity.quiet,
        backend="hypothesis",
    )

    def find() -> Sequence[int] | None:
        try:
            found = list(hypothesis.find(strategy, fails, settings=settings, random=Random(0)))
        except NoSuchExample:
            return None
        # Let each come down on its own, where the floor or its group held it up.
        for i in range(count):
            found[i] = next(
                k for k in range(found[i] + 1) if fails((*found[:i], k, *found[i + 1 :]))
            )
        return found

    if not count:
        return None
    if hypothesis.currently_in_test_context():  # Hypothesis refuses to nest in one thread
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(find).result()
    return find()
