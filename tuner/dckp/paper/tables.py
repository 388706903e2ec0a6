"""Tables 3 to 9 of Alves and Hoshino: what each compares, on which instances, and the published figures."""

from dataclasses import dataclass, field

TSBMA = "TSBMA"
"""Not run here: its profits come from the file of best-known values."""


@dataclass(frozen=True)
class Group:
    """The instances behind one column of a table."""

    title: str
    family: str
    size: int
    """The number of instances that the paper used."""
    numbers: range | None = None
    """For set I, the range of the number before the I in the instances' names."""


SMALL = Group("1Ik-10Ik", "set-I", 50, range(1, 11))
LARGE = Group("11Ik-20Ik", "set-I", 50, range(11, 21))
SET_II = Group("C15", "C15", 270), Group("R15", "R15", 180), Group("SR", "SR", 240), Group("SC", "SC", 240)

Contest = dict[str, tuple[int | None, ...]]
"""Methods compared with each other, each with its published wins per group (None where it was not run)."""


@dataclass(frozen=True)
class Table:
    """One table of the paper."""

    title: str
    groups: tuple[Group, ...]
    contests: tuple[Contest, ...]
    note: str = ""
    base: str | None = None
    """The method over which ``improvements`` are measured."""
    improvements: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The published mean improvement in percent of each method, per group."""
    time_limit: float | None = None
    """The paper's time limit in seconds, if it states one."""

    def methods(self, column: int) -> list[str]:
        """Return the names of the presets to run on the group in this column."""
        entered = [
            name for contest in self.contests for name, wins in contest.items() if wins[column] is not None
        ]
        return [name for name in [*entered, self.base] if name and name != TSBMA]


_DP = "DP stands for the paper's PLI: the knapsack is solved exactly, by dynamic programming."

TABLES = {
    3: Table(
        "Random decomposition with LNS",
        (SMALL,),
        ({"A-DP+LNS(10)": (4,), "A-DP+LNS(30)": (6,), "A-DP+LNS(50)": (40,)},),
        _DP,
    ),
    4: Table(
        "Orders of the greedy decomposition",
        (SMALL, LARGE),
        ({"G-DP-c": (35, 50), "G-DP-p-desc": (15, 0), "G-DP-v": (15, 0)},),
        f"{_DP} Weight is taken in descending order, although the paper's text says ascending.",
        time_limit=60,
    ),
    5: Table(
        "Greedy decomposition with LNS",
        (SMALL, LARGE),
        ({"G-DP-c+LNS(10)": (0, 0), "G-DP-c+LNS(30)": (0, 0), "G-DP-c+LNS(50)": (50, 50)},),
        _DP,
        base="G-DP-c",
        improvements={
            "G-DP-c+LNS(10)": (1.45, 1.87),
            "G-DP-c+LNS(30)": (4.03, 3.30),
            "G-DP-c+LNS(50)": (6.75, 4.20),
        },
    ),
    6: Table(
        "Partitions of Relax&Fix",
        (SMALL, LARGE),
        (
            {"RF-IS(0.05)": (14, 21), "RF-G(0.05)": (39, 30)},
            {"RF-IS(0.1)": (20, 13), "RF-G(0.1)": (32, 37)},
            {"RF-IS(0.2)": (25, 34), "RF-G(0.2)": (29, 16)},
        ),
        "The two partitions are compared at each part size.",
    ),
    7: Table(
        "Relax&Fix with LNS",
        (SMALL, LARGE),
        ({"RF-G(0.05)+LNS(50)": (15, 15), "RF-G(0.1)+LNS(50)": (12, 10), "RF-G(0.2)+LNS(50)": (30, 31)},),
    ),
    8: Table(
        "The best matheuristics",
        (SMALL, LARGE),
        ({"A-DP+LNS(50)": (5, None), "G-DP-c+LNS(50)": (19, 33), "RF-G(0.2)+LNS(50)": (33, 24)},),
        _DP,
    ),
    9: Table(
        "Against TSBMA",
        SET_II,
        (
            {
                TSBMA: (270, 180, 40, 234),
                "RF-G(0.2)+LNS(50)": (22, 35, 205, 210),
                "G-DP-c+LNS(50)": (1, 1, 7, 75),
            },
        ),
        f"{_DP} TSBMA's profits are the published ones. The paper does not list its C15 and R15 instances.",
    ),
}
