"""Operations on the bits of a word that numba does not offer, written as LLVM instructions.

Where the processor lacks an instruction, a loop gives the same result.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from heuristics.local_search.words import WORD, vector_at

BLOCK = 32
"""The words that ``set_in_marked`` changes at once."""
_WORD = ir.IntType(WORD)
_LANES = ir.VectorType(_WORD, BLOCK)


def _extract_by_loop(word: np.uint64, mask: np.uint64) -> np.uint64:
    packed, place = np.uint64(0), np.uint64(1)
    while mask:
        packed |= place * np.uint64(word & mask & -mask != 0)
        mask, place = mask & (mask - np.uint64(1)), place + place
    return packed


def _deposit_by_loop(word: np.uint64, mask: np.uint64) -> np.uint64:
    spread = np.uint64(0)
    while mask and word:
        spread |= (mask & -mask) * (word & np.uint64(1))
        mask, word = mask & (mask - np.uint64(1)), word >> np.uint64(1)
    return spread


def _bmi2(name: str, by_loop: Any) -> Any:
    """Define an intrinsic that is this BMI2 instruction, or ``by_loop`` on a processor without it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if "+bmi2" not in context.codegen().magic_tuple()[2].split(","):
            return context.compile_internal(builder, by_loop, signature, arguments)
        kind = ir.FunctionType(_WORD, [_WORD, _WORD])
        return builder.call(builder.module.declare_intrinsic(f"llvm.x86.bmi.{name}.64", (), kind), arguments)

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def extract(typing: Any, word: Any, mask: Any) -> Any:
    """Gather the bits of ``word`` that ``mask`` selects at the low end of the result (PEXT)."""
    return _bmi2("pext", _extract_by_loop)


@intrinsic
def deposit(typing: Any, word: Any, mask: Any) -> Any:
    """Scatter the low bits of ``word`` to the positions of the set bits of ``mask`` (PDEP)."""
    return _bmi2("pdep", _deposit_by_loop)


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@intrinsic
def highest(typing: Any, word: Any) -> Any:
    """Return the position of the highest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_WORD(WORD - 1), builder.ctlz(arguments[0], ir.IntType(1)(1)))

    return types.int64(types.uint64), generate


@intrinsic
def set_in_marked(typing: Any, words: Any, first: Any, marks: Any, bits: Any) -> Any:
    """Do ``words[first + b] |= bits`` for each set bit b < BLOCK of ``marks``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = vector_at(context, builder, words, arguments[0], arguments[1], _LANES)
        nothing, zeros = ir.Constant(_LANES, None), ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)
        first_lane = builder.insert_element(nothing, arguments[3], ir.IntType(32)(0))
        old = builder.load(place, align=8)
        new = builder.or_(old, builder.shuffle_vector(first_lane, nothing, zeros))
        marked = builder.bitcast(
            builder.trunc(arguments[2], ir.IntType(BLOCK)), ir.VectorType(ir.IntType(1), BLOCK)
        )
        builder.store(builder.select(marked, new, old), place, align=8)

    return types.void(words, types.int64, types.uint64, types.uint64), generate
