"""Recognise the published instance families by their file names, folder names and content."""

import re
from pathlib import PurePosixPath

from instances.instance import Instance

SET_I_GROUPS: dict[int, tuple[int, int, float]] = {
    **{1 + k: (500, 1800, density) for k, density in enumerate((0.1, 0.2, 0.3, 0.4))},
    5: (1000, 1800, 0.05),
    **{6 + k: (1000, 2000, density) for k, density in enumerate((0.06, 0.07, 0.08, 0.09, 0.1))},
    **{11 + k: (1500, 4000, density) for k, density in enumerate((0.04, 0.08, 0.12, 0.16, 0.2))},
    **{16 + k: (2000, 4000, density) for k, density in enumerate((0.04, 0.08, 0.12, 0.16, 0.2))},
}
"""Items, capacity and density of each group."""
LAST_GROUP_OF_2006 = 10
"""Groups up to this one are Hifi and Michrafy's (2006), and the others Quan and Wu's (2017)."""
CLASS_SIZES = {1: 120, 2: 250, 3: 500, 4: 1000, 5: 60, 6: 120, 7: 249, 8: 501}
"""The number of items in each class of the C and R families."""
LAST_LIGHT_CLASS = 4
"""Classes up to this one have weights from 20 to 100, and the others from 250 to 500."""
MULTIPLES = (15, 1, 3, 10)
"""The capacity multipliers, which are the numbers in the names of the C and R families."""
PROFIT_MARGIN = 10
"""In the correlated families, profit = weight + this."""

_SET_I_NAME = re.compile(r"(?P<group>[1-9]|1[0-9]|20)I(?P<replicate>[1-5])(\.txt)?", re.IGNORECASE)
_CLASS_NAME = re.compile(r"BPPC_(?P<class>[1-8])_0_(?P<replicate>\d+)\.txt_0\.\d", re.IGNORECASE)
_SPARSE_NAME = re.compile(r"test_(?P<n>\d+)_(?P<capacity>\d+)_r[\d.]+-(?P<replicate>\d+)\.dat", re.IGNORECASE)
_AUCTION_NAME = re.compile(r"in[1-6](?P<replicate>\d\d)(\.\w+)*$", re.IGNORECASE)
_AUCTION_SIZES = (500, 1000, 1500)
_SATELLITE_NAME = re.compile(
    r"(5|8|11|28|29|42|54|404|408|412|414|503|505|507|509|1021|1401|1403|1405|1502|1504|1506)(\.\w+)*$"
)
_SATELLITE_CAPACITY = 200
_SATELLITE_PROFITS = {1, 2, 5, 1000, 2000}
APPLICATIONS = {"auctions": _AUCTION_NAME, "satellite": _SATELLITE_NAME}
"""The file name pattern of each family of real data. These families have no generator."""
_FOLDERS = {
    "auctions": "auctions",
    "satellite": "satellite",
    "c15": "C15",
    "r15": "R15",
    "sc": "SC",
    "sparse_corr": "SC",
    "sr": "SR",
    "sparse_rand": "SR",
    "set-i": "set-I",
    "set i": "set-I",
    "i1 - i10": "set-I",
    "i11 - i20": "set-I",
}
_TIGHT_FAMILIES = ("C1", "C3", "C10", "R1", "R3", "R10")
# A user's own folder may be called R1 or auctions, so these count only if the file name is published too.
_COMMON_FOLDER_NAMES = dict.fromkeys(_TIGHT_FAMILIES, _CLASS_NAME) | APPLICATIONS
_ARCHIVE_SUFFIX = re.compile(r"\.(zip|tar|tgz|txz|tbz2|tar\.(gz|xz|bz2))$", re.IGNORECASE)


def class_capacity(number: int, multiple: int) -> int:
    """Return the capacity of a class in the C or R family with this capacity multiplier."""
    return multiple * (150 if number <= LAST_LIGHT_CLASS and multiple != 15 else 1000)


def is_published_name(name: str) -> bool:
    """Return whether a file of set I or set II has this name."""
    return bool(_SET_I_NAME.fullmatch(name)) or is_shared_name(name)


def is_shared_name(name: str) -> bool:
    """Return whether files of several published families have this name."""
    return bool(_CLASS_NAME.fullmatch(name) or _SPARSE_NAME.fullmatch(name))


def family_called(label: str) -> str | None:
    """Return the published family that a family, folder or archive name stands for, or None."""
    label = _ARCHIVE_SUFFIX.sub("", label)
    return label.upper() if label.upper() in _TIGHT_FAMILIES else _FOLDERS.get(label.lower())


def is_published_family(label: str, name: str) -> bool:
    """Return whether the label of the file ``name`` means a published family, not a user's own folder."""
    family = family_called(label)
    return family is not None and (family not in APPLICATIONS or bool(APPLICATIONS[family].match(name)))


def family_of_path(path: PurePosixPath) -> str | None:
    """Return the family that a file's folder or an archive's name stands for, or None."""
    is_archive = _ARCHIVE_SUFFIX.search(path.name)
    family = family_called(path.name if is_archive else path.parent.name)
    if family in _COMMON_FOLDER_NAMES and not _COMMON_FOLDER_NAMES[family].match(path.name):
        return None
    return family


def family_of_content(name: str, instance: Instance) -> str | None:
    """Identify the family of a file with a published name from its size, capacity and profits.

    The name alone is not enough, because up to eight families use the same file names.
    """
    correlated = bool((instance.profits == instance.weights + PROFIT_MARGIN).all())
    size = (instance.n, instance.capacity)
    if match := _SET_I_NAME.fullmatch(name):
        return "set-I" if size == SET_I_GROUPS[int(match["group"])][:2] else None
    if (match := _SPARSE_NAME.fullmatch(name)) and size == (int(match["n"]), int(match["capacity"])):
        return "SC" if correlated else "SR"
    if (match := _CLASS_NAME.fullmatch(name)) and instance.n == CLASS_SIZES[int(match["class"])]:
        multiples = {class_capacity(int(match["class"]), multiple): multiple for multiple in MULTIPLES}
        multiple = multiples.get(instance.capacity)
        return f"{'C' if correlated else 'R'}{multiple}" if multiple else None
    if _AUCTION_NAME.fullmatch(name) and instance.n in _AUCTION_SIZES:
        return "auctions" if instance.weights.sum() <= instance.capacity else None
    if _SATELLITE_NAME.fullmatch(name) and instance.capacity == _SATELLITE_CAPACITY:
        return "satellite" if set(instance.profits.tolist()) <= _SATELLITE_PROFITS else None
    return None


def replicate_of(name: str) -> str | None:
    """Return a label shared by the published files of one replicate, or None for other names.

    Groups 1 to 10 of set I get None: their item sets recur across replicates, so they are compared by
    content.
    """
    if match := _CLASS_NAME.fullmatch(name):
        return f"classes {match['replicate']}"
    if match := _SPARSE_NAME.fullmatch(name):
        return f"sparse {match['replicate']}"
    if (match := _SET_I_NAME.fullmatch(name)) and int(match["group"]) > LAST_GROUP_OF_2006:
        return f"set-I {match['replicate']}"
    if match := _AUCTION_NAME.fullmatch(name):
        return f"auctions {match['replicate']}"
    return None


def item_set_of(name: str) -> str | None:
    """Return a label shared by published files whose names show that they have the same items, or None.

    In set II these are all densities of one class and replicate. In set I they are groups 11 to 20 of one
    replicate, where the instances of 2,000 items extend those of 1,500.
    """
    if match := _CLASS_NAME.fullmatch(name):
        return f"class {match['class']} replicate {match['replicate']}"
    return replicate_of(name) if _SET_I_NAME.fullmatch(name) else None
