"""Generated SAT formulas, as clauses in DIMACS text."""

import itertools
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Formula:
    variables: int
    clauses: Sequence[str]

    def dimacs(self, seed: int) -> str:
        """The seed orders the clauses: on small formulas a solver's own seed changes next to nothing."""
        clauses = random.Random(seed).sample(self.clauses, len(self.clauses))
        return f"p cnf {self.variables} {len(clauses)}\n" + "".join(clauses)


def _formula(clauses: Iterable[Sequence[int]]) -> Formula:
    listed = list(clauses)
    variables = max(abs(literal) for clause in listed for literal in clause)
    return Formula(variables, [" ".join(map(str, clause)) + " 0\n" for clause in listed])


@cache
def colouring(instance: int, colours: int = 4, sizes: tuple[int, int] = (42, 54)) -> Formula:
    """Colour a random graph whose mean degree is just past the point where that becomes impossible."""
    rng = random.Random(f"colouring {instance}")
    vertices = rng.randint(*sizes)
    edges = rng.sample(list(itertools.combinations(range(vertices), 2)), round(4.5 * vertices))
    palette = range(1, colours + 1)
    coloured = [[colours * vertex + colour for colour in palette] for vertex in range(vertices)]
    apart = [[-colours * u - colour, -colours * v - colour] for u, v in edges for colour in palette]
    return _formula(coloured + apart)


@cache
def factoring(instance: int, bits: int = 8) -> Formula:
    """Find two factors of ``bits`` bits each of a random odd number, through an array multiplier."""
    rng = random.Random(f"factoring {instance}")
    product = rng.randrange(2 ** (2 * bits - 3), 2 ** (2 * bits - 1)) | 1
    fresh = itertools.count(2 * bits + 1)
    clauses: list[list[int]] = []

    def gate(inputs: Sequence[int], true_at: Sequence[int]) -> int:
        """A variable that is true when the number of true inputs is one of ``true_at``."""
        output = next(fresh)
        for values in itertools.product((0, 1), repeat=len(inputs)):
            unlike = [-wire if value else wire for wire, value in zip(inputs, values, strict=True)]
            clauses.append([*unlike, output if sum(values) in true_at else -output])
        return output

    columns: list[list[int]] = [[] for _ in range(2 * bits + 1)]
    for i, j in itertools.product(range(bits), repeat=2):
        columns[i + j].append(gate([1 + i, 1 + bits + j], [2]))
    for place, wires in enumerate(columns[:-1]):
        while len(wires) > 1:
            added = wires[:3]
            wires[:] = [*wires[3:], gate(added, [1, 3])]
            columns[place + 1].append(gate(added, [2, 3]))
        clauses += [[wire if product >> place & 1 else -wire] for wire in wires]
    return _formula(clauses + [[-wire] for wire in columns[-1]])


@cache
def parity(instance: int, vertices: int = 10) -> Formula:
    """Tseitin's contradiction on two random cycles: all vertices but one meet an even count of true edges."""
    rng = random.Random(f"parity {instance}")
    meeting: list[list[int]] = [[] for _ in range(vertices)]
    edges = itertools.count(1)
    for cycle in rng.sample(range(vertices), vertices), rng.sample(range(vertices), vertices):
        for place, edge in zip(range(vertices), edges, strict=False):
            meeting[cycle[place - 1]].append(edge)
            meeting[cycle[place]].append(edge)
    return _formula(
        [-edge if value else edge for edge, value in zip(own, values, strict=True)]
        for vertex, own in enumerate(meeting)
        for values in itertools.product((0, 1), repeat=len(own))
        if sum(values) % 2 != (vertex == 0)
    )
