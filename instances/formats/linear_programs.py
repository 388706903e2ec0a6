"""Write an instance as a binary program for other solvers, in the LP or the free MPS format.

Item k is the variable ``xk``. The objective is in the user's units. The capacity row stays in
integers, where a solver's tolerance does the least harm.
"""

import json
from collections.abc import Iterator

from instances.errors import InputError
from instances.formats.numbers import format_rows
from instances.instance import Instance

_LONGEST_COMMENT = 200


def render_lp(instance: Instance) -> Iterator[str]:
    """Yield the text of the LP file, in pieces."""
    yield from _comments(instance, "\\")
    yield "Maximize\n profit:\n"
    yield from (f"  + {profit} x{k}\n".replace("+ -", "- ") for k, profit in enumerate(_profits(instance)))
    yield "Subject To\n capacity:\n"
    yield from (f"  + {weight} x{k}\n" for k, weight in enumerate(instance.weights.tolist()))
    yield f"  <= {instance.capacity}\n"
    yield from format_rows(instance.conflicts[:, [0, 1, 0, 1]], " c%d_%d: x%d + x%d <= 1\n")
    yield "Binary\n"
    yield from (f" x{k}\n" for k in range(instance.n))
    yield "End\n"


def render_mps(instance: Instance) -> Iterator[str]:
    """Yield the text of the MPS file, in pieces."""
    yield from _comments(instance, "*")
    yield "NAME          dckp\nOBJSENSE\n    MAX\nROWS\n N  profit\n L  capacity\n"
    yield from format_rows(instance.conflicts, " L  c%d_%d\n")
    yield "COLUMNS\n    MARKER    'MARKER'                 'INTORG'\n"
    for k, profit in enumerate(_profits(instance)):
        yield _entry(f"x{k}", "profit", profit) + _entry(f"x{k}", "capacity", instance.weights[k])
        others = instance.neighbours[instance.offsets[k] : instance.offsets[k + 1]].tolist()
        yield "".join(_entry(f"x{k}", f"c{min(k, other)}_{max(k, other)}", 1) for other in others)
    yield "    MARKER    'MARKER'                 'INTEND'\nRHS\n" + _entry(
        "rhs", "capacity", instance.capacity
    )
    yield from format_rows(instance.conflicts, "    rhs       c%d_%d  1\n")
    yield "BOUNDS\n"
    yield from (f" BV bound     x{k}\n" for k in range(instance.n))
    yield "ENDATA\n"


def _entry(column: str, row: str, value: object) -> str:
    return f"    {column:<8}  {row:<8}  {value}\n"


def _profits(instance: Instance) -> list[str]:
    return [f"{instance.units.profit(profit):f}" for profit in instance.profits.tolist()]


def _comments(instance: Instance, mark: str) -> Iterator[str]:
    if not instance.n:
        raise InputError("an instance without items cannot be written as a linear program.")
    yield f"{mark} Knapsack with conflicts. xk is 1 if the item at position k, from 0, is chosen.\n"
    if instance.units.weight_decimals:
        yield f"{mark} Weights and capacity are multiplied by {10**instance.units.weight_decimals}.\n"
    for k, name in enumerate(instance.names or ()):
        yield f"{mark} x{k} is {json.dumps(name)[:_LONGEST_COMMENT]}\n"
