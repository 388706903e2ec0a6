"""Which conflicts table belongs to which items table, by the names of their files."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from instances import archives
from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES
from instances.text import too_large

_TABLE_NAME = re.compile(r"(.*)\.(csv|tsv|xlsx|xlsm)(\.(gz|bz2|xz))?", re.IGNORECASE)
_ROLE = re.compile(r"(?<![a-z])(items|conflicts)(?![a-z])")


def with_conflicts(
    path: Path, wanted: archives.Wanted, alone: bool
) -> Iterator[tuple[archives.Member, archives.Member | Path | None]]:
    """Each member of a file or archive with its conflicts table, if any.

    A conflicts table comes only with its items table, unless the user has named it ``alone``.
    """
    held: dict[PurePath, archives.Member] = {}
    for member in archives.members(path, wanted):
        if _key(PurePath(member.source)) is None:
            yield member, None
        elif member.source != str(path):
            # An archive is read once, and a table's partner may come later.
            held[PurePath(member.source)] = member.in_memory()
            if sum(len(kept.head) for kept in held.values()) > MAX_FILE_BYTES:
                raise too_large(str(path))
        elif alone or not _is_conflicts(path) or not _partners(path, path.parent.iterdir()):
            yield member, _conflicts_beside(path)
    for location, member in held.items():
        if not _is_conflicts(location):
            partner = _the_only(location, _partners(location, held))
            yield member, held[partner] if partner else None
        elif not _partners(location, held):
            yield member, None


def _conflicts_beside(path: Path) -> Path | None:
    """The conflicts table that is named after a file on disk."""
    if _is_conflicts(path):
        return None
    partner = _the_only(path, _partners(path, path.parent.iterdir()))
    return Path(partner) if partner else None


def _partners(path: PurePath, among: Iterable[PurePath]) -> list[PurePath]:
    key, is_conflicts = _key(path), _is_conflicts(path)
    return [other for other in among if _is_conflicts(other) != is_conflicts and _key(other) == key]


def _the_only(path: PurePath, partners: list[PurePath]) -> PurePath | None:
    alike = sorted([other for other in partners if other.suffix == path.suffix] or partners)
    if len(alike) > 1:
        raise InputError(
            f"{path}: both {alike[0].name} and {alike[1].name} are named as its conflicts table."
        )
    return alike[0] if alike else None


def _is_conflicts(path: PurePath) -> bool:
    return "conflicts" in _ROLE.findall(path.name.lower())


def _key(path: PurePath) -> tuple[PurePath, list[str]] | None:
    """What the two tables of a pair share: the folder, and the words of the name but for their roles."""
    match = _TABLE_NAME.fullmatch(path.name)
    return match and (path.parent, re.findall(r"[^-_. ]+", _ROLE.sub("", match[1].lower())))
