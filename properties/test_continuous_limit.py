"""On any local solution of the differential equation, the truncation error falls at the claimed
order.
"""

from hypothesis import given, settings
from hypothesis import strategies as st

import oracle


@settings(max_examples=max(2, settings().max_examples // 5))
@given(seed=st.integers(0, 2**32))
def test_order_is_the_claimed_one(case, seed):
    result = oracle.check(case, only="limit", trials=2, seed=seed)["limit"]
    assert result.order == case.limit["order"], str(result)
