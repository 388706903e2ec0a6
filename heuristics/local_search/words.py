"""Operations on 64 items at a time: one word of a bit set, and the 16-bit gains of those items.

numba does not vectorise loops that branch on bits, so these are written as LLVM vector instructions.
LLVM lowers them to what the processor has, with the same results on all.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from heuristics.compiled import inlined

WORD = 64
LINE = 8
"""The words in a cache line. Every set has a whole number of lines."""
Bits = NDArray[np.uint64]
"""A set of items: item i is bit i % 64 of word i // 64."""

_LANES = ir.VectorType(ir.IntType(16), WORD)
_FLAGS = ir.VectorType(ir.IntType(1), WORD)
_ZEROS = ir.Constant(_LANES, None)


def aligned_zeros(size: int, dtype: type) -> NDArray[Any]:
    """Return an array of zeros that starts on a cache line, so that no vector load straddles two lines."""
    padded: NDArray[Any] = np.zeros(size + 64, dtype)
    first = -padded.ctypes.data % 64 // padded.itemsize
    return padded[first : first + size]


def vector_at(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any = _LANES
) -> Any:
    """Emit LLVM code for a pointer to the vector that starts at ``array[index]``."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _broadcast(builder: Any, number: Any) -> Any:
    first_lane = builder.insert_element(_ZEROS, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first_lane, _ZEROS, ir.Constant(ir.VectorType(ir.IntType(32), WORD), None))


def _compare(builder: Any, place: Any, negated: Any, limits: Any) -> Any:
    """Emit LLVM code for the bit mask of ``gain > limit``, after negating the gains marked in ``negated``."""
    gains = builder.load(place, align=2)
    signed = builder.select(builder.bitcast(negated, _FLAGS), builder.sub(_ZEROS, gains), gains)
    return builder.bitcast(builder.icmp_signed(">", signed, limits), ir.IntType(WORD))


@intrinsic
def add_to_marked(typing: Any, gains: Any, first: Any, marks: Any, amount: Any) -> Any:
    """Do ``gains[first + b] += amount``, modulo 2**16, for each set bit b of ``marks``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = vector_at(context, builder, gains, *arguments[:2])
        old = builder.load(place, align=2)
        new = builder.add(old, _broadcast(builder, arguments[3]))
        builder.store(builder.select(builder.bitcast(arguments[2], _FLAGS), new, old), place, align=2)

    return types.void(gains, types.int64, types.uint64, types.int16), generate


@intrinsic
def gains_above(typing: Any, gains: Any, first: Any, negated: Any, limits: Any, first_limit: Any) -> Any:
    """Return the mask of bits b with ``gains[first + b] > limits[first_limit + b]``.

    The gains whose bits are set in ``negated`` are negated first.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.load(vector_at(context, builder, limits, *arguments[3:]), align=2)
        return _compare(builder, vector_at(context, builder, gains, *arguments[:2]), arguments[2], lanes)

    return types.uint64(gains, types.int64, types.uint64, limits, types.int64), generate


@intrinsic
def gains_above_limit(typing: Any, gains: Any, first: Any, negated: Any, limit: Any) -> Any:
    """Return the same mask as ``gains_above``, for one limit that all gains share."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _broadcast(builder, arguments[3])
        return _compare(builder, vector_at(context, builder, gains, *arguments[:2]), arguments[2], lanes)

    return types.uint64(gains, types.int64, types.uint64, types.int16), generate


@intrinsic
def _intersecting_words(typing: Any, first: Any, second: Any, index: Any) -> Any:
    """Return the mask of bits b < LINE for which the two sets intersect in word ``index + b``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = ir.VectorType(ir.IntType(WORD), LINE)
        left = builder.load(vector_at(context, builder, first, arguments[0], arguments[2], line), align=8)
        right = builder.load(vector_at(context, builder, second, arguments[1], arguments[2], line), align=8)
        flags = builder.icmp_unsigned("!=", builder.and_(left, right), ir.Constant(line, None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LINE)), ir.IntType(WORD))

    return types.uint64(first, second, types.int64), generate


@intrinsic
def lowest(typing: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.uint64), generate


@inlined
def without_lowest(word: np.uint64) -> np.uint64:
    return word & (word - np.uint64(1))


@inlined
def next_bit(word: np.uint64, position: int) -> int:
    """Return the first set bit at or after ``position``, wrapping around, of a word that is not zero."""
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
    """Write the intersection of two sets to ``found``, and return its size.

    The intersection must lie within the first ``words`` words.
    """
    count = 0
    for base in range(0, words, WORD):
        # Finding the words first, without branches, saves a misprediction for each.
        intersecting = np.uint64(0)
        for offset in range(0, min(WORD, words - base), LINE):
            intersecting |= _intersecting_words(first, second, base + offset) << np.uint64(offset)
        while intersecting:
            index = np.uint64(base + lowest(intersecting))
            intersecting = without_lowest(intersecting)
            word = first[index] & second[index]
            while word:
                found[np.uint64(count)] = np.int64(index) * WORD + lowest(word)
                count += 1
                word = without_lowest(word)
    return count
