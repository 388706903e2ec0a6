"""Read a solution: the JSON that ``solve --json`` prints, or a plain list of 0-based positions."""

from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from instances.formats import plain_json
from instances.formats.numbers import Numbers, blank_comments
from instances.instance import Instance
from instances.solution import InfeasibleError, Solution, check_solution

_SEPARATORS = str.maketrans(",;", "  ")


@dataclass(frozen=True)
class Claim:
    """What a solution file says, still unchecked."""

    items: list[int]
    profit: int | None = None
    weight: int | None = None

    def check(self, instance: Instance) -> Solution:
        """The solution, or an ``InfeasibleError`` if it is none or its stated totals are wrong."""
        solution = check_solution(instance, self.items)
        totals = ("profit", self.profit, solution.profit), ("weight", self.weight, solution.weight)
        for what, stated, actual in totals:
            if stated is not None and stated != actual:
                raise InfeasibleError(f"the stated {what} is {stated}, but the items add up to {actual}.")
        return solution


def parse_solution(text: str, source: str) -> Claim:
    """The claim in a text. Positions in a plain list are separated by blanks, commas or semicolons."""
    if not text.strip():
        # More likely a solver that failed than one that chose nothing.
        raise InputError(f"{source}: the file is empty. Write [] for a solution without items.")
    if not text.lstrip().startswith(("{", "[")):
        return Claim(Numbers(blank_comments(text).translate(_SEPARATORS), source).values.tolist())
    document = plain_json.load(text, source)
    fields = (
        {"items": document} if isinstance(document, list) else {k.lower(): v for k, v in document.items()}
    )
    if not isinstance(fields.get("items"), list):
        raise InputError(f"{source}: expected the key 'items' with a list of 0-based positions.")
    totals = {
        key: _integer(fields[key], key, source) for key in ("profit", "weight") if fields.get(key) is not None
    }
    return Claim([_integer(item, "position", source) for item in fields["items"]], **totals)


def _integer(value: Any, what: str, source: str) -> int:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise InputError(f"{source}: the {what} {value!r:.40} is not a whole number.")
