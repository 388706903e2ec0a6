"""Operations on 64 items at a time: a word of a bit set, and the 16-bit gains that go with it.

numba does not vectorise loops steered by bits, so these are written as LLVM vector instructions.
LLVM lowers them to what the processor has; the results are the same on all.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from heuristics.compiled import inlined

WORD = 64
Bits = NDArray[np.uint64]
"""A set of items: item i is bit i % 64 of word i // 64."""

_LANES = ir.VectorType(ir.IntType(16), WORD)
_FLAGS = ir.VectorType(ir.IntType(1), WORD)
_ZEROS = ir.Constant(_LANES, None)


def new_gains(words: int) -> NDArray[np.int16]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    padded = np.zeros((words + 1) * WORD, np.int16)
    first = -padded.ctypes.data % 64 // padded.itemsize
    return padded[first : first + words * WORD]


def _lanes_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _LANES.as_pointer())


@intrinsic
def add_to_marked(typing: Any, gains: Any, first: Any, marks: Any, amount: Any) -> Any:
    """``gains[first + b] += amount`` for each bit b of ``marks``, modulo 2**16."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, bits, number = arguments
        place = _lanes_at(context, builder, gains, array, index)
        single = builder.insert_element(_ZEROS, number, ir.IntType(32)(0))
        spread = builder.shuffle_vector(
            single, _ZEROS, ir.Constant(ir.VectorType(ir.IntType(32), WORD), None)
        )
        old = builder.load(place, align=2)
        new = builder.select(builder.bitcast(bits, _FLAGS), builder.add(old, spread), old)
        builder.store(new, place, align=2)

    return types.void(gains, types.int64, types.uint64, types.int16), generate


@intrinsic
def above(typing: Any, gains: Any, first: Any, negated: Any, limits: Any, first_limit: Any) -> Any:
    """The bits b with ``gains[first + b] > limits[first_limit + b]``, the gains in ``negated`` negated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left = builder.load(_lanes_at(context, builder, gains, *arguments[:2]), align=2)
        right = builder.load(_lanes_at(context, builder, limits, *arguments[3:]), align=2)
        signed = builder.select(builder.bitcast(arguments[2], _FLAGS), builder.sub(_ZEROS, left), left)
        return builder.bitcast(builder.icmp_signed(">", signed, right), ir.IntType(WORD))

    return types.uint64(gains, types.int64, types.uint64, limits, types.int64), generate


@intrinsic
def lowest(typing: Any, word: Any) -> Any:
    """The position of the lowest bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.uint64), generate


@inlined
def without_lowest(word: np.uint64) -> np.uint64:
    return word & (word - np.uint64(1))


@inlined
def next_bit(word: np.uint64, position: int) -> int:
    """The first bit at or after ``position``, going round, of a word that is not zero."""
    rotated = word >> np.uint64(position) | word << np.uint64(-position & 63)
    return (lowest(rotated) + position) & 63


@inlined
def contains(bits: Bits, item: int) -> bool:
    return bits[np.uint64(item >> 6)] >> np.uint64(item & 63) & np.uint64(1) != 0


@inlined
def toggle(bits: Bits, item: int) -> None:
    bits[np.uint64(item >> 6)] ^= np.uint64(1) << np.uint64(item & 63)


@inlined
def list_common(first: Bits, second: Bits, words: int, found: NDArray[np.int64]) -> int:
    """Write the items in the leading words of both sets to ``found``, and return their number."""
    count = 0
    for index in range(words):
        word = first[index] & second[index]
        while word:
            found[count] = index * WORD + lowest(word)
            count += 1
            word = without_lowest(word)
    return count
