import numpy as np

from heuristics.compiled import kernel
from heuristics.exact import lanes


@kernel
def by_processor(word, mask):
    return lanes.extract(word, mask), lanes.deposit(word, mask)


def test_instructions_and_the_loops_that_stand_in_for_them_agree_with_the_definition():
    words = [
        0,
        1,
        2**63,
        2**64 - 1,
        *np.random.default_rng(0).integers(2**64, size=8, dtype=np.uint64).tolist(),
    ]
    for word in words:
        for mask in words:
            places = list(enumerate(place for place in range(64) if mask >> place & 1))
            extracted = sum((word >> place & 1) << rank for rank, place in places)
            deposited = sum((word >> rank & 1) << place for rank, place in places)
            pair = np.uint64(word), np.uint64(mask)
            with np.errstate(over="ignore"):
                by_loops = lanes._extract_by_loop(*pair), lanes._deposit_by_loop(*pair)
            assert by_processor(*pair) == by_loops == (extracted, deposited)
