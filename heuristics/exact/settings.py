"""The parameters of the branch and bound."""

from dataclasses import dataclass

from heuristics.parameters import choice, flag, integer, real

_LINEAR = "bound != 'colouring'"


@dataclass(frozen=True)
class BranchBoundParams:
    bound: str = choice(
        "auto",
        ("auto", "colouring", "linear"),
        help="A cover by cliques on bit sets, or the linear relaxation. "
        "`auto` takes the relaxation where conflicts are sparse or come in cliques.",
    )
    cardinality: bool = flag(
        True,
        help="Where only more items can beat the incumbent, maximise their number instead of the profit.",
    )
    bound_share: float = real(
        0.1,
        0.0,
        0.3,
        maximum=1,
        help="The last share of the limit, spent on lowering the upper bound instead of on the proof.",
    )
    order: str = choice(
        "degeneracy",
        ("degeneracy", "degree", "worth"),
        help="The colouring branches first on the item whose neighbours have the most worth (degeneracy: "
        "among the items left; degree: among all), or on the item of greatest worth.",
    )
    own_worth: float = real(
        1.0,
        -1.0,
        4.0,
        minimum=-1000,
        maximum=1000,
        when="order != 'worth'",
        help="How much an item's own worth counts in that order.",
    )
    order_price: float = real(
        0.45,
        0.0,
        0.9,
        maximum=1,
        help="The price of weight in that order, from the greedy price (0) to the incumbent's profit per "
        "unit of capacity (1).",
    )
    resolution: float = real(
        10.0, 3.0, 60.0, log=True, maximum=1000, help="The least number of colours for an item of mean worth."
    )
    price_depth: int = integer(
        30, 0, 30, help="Down to this depth, each node of the colouring adjusts the price of weight."
    )
    price_step: float = real(
        0.08,
        0.02,
        0.5,
        log=True,
        minimum=0.001,
        maximum=10,
        when="price_depth > 0",
        help="The step of that adjustment, relative to the incumbent's profit per unit of capacity.",
    )
    price_patience: float = real(
        0.25,
        0.0,
        1.0,
        maximum=100,
        when="price_depth > 0",
        help="How many steps without improvement that adjustment tolerates, per branch of the node.",
    )
    cut_rounds: int = integer(
        30, 0, 100, when=_LINEAR, help="The most rounds of clique and odd-cycle cuts at the root."
    )
    cut_gain: float = real(
        0.02,
        0.003,
        0.5,
        log=True,
        maximum=1,
        when="cut_rounds > 0",
        help="Cutting ends with a round that closes less than this share of the gap.",
    )
    restart_gap: float = real(
        0.6,
        0.0,
        0.95,
        maximum=0.99,
        when=_LINEAR,
        help="Restart at the root when better solutions have reduced its gap to this share.",
    )
    linear_depth: int = integer(
        200,
        1,
        200,
        log=True,
        when=_LINEAR,
        help="The levels of the tree that solve the relaxation. The colouring takes over at the last.",
    )
