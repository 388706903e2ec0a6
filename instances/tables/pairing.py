"""Match each items table with its conflicts table, by their file names."""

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
    """Yield each member of a file or archive, with its conflicts table or None.

    A conflicts table that has an items table is not yielded as a member, unless the user named it ``alone``.
    """
    held: dict[PurePath, archives.Member] = {}
    for member in archives.members(path, wanted):
        if _pair_key(PurePath(member.source)) is None:
            yield member, None
        elif member.source != str(path):
            # Keep the table in memory: an archive is read once, and the matching table may come later.
            held[PurePath(member.source)] = member.in_memory()
            if sum(len(kept.head) for kept in held.values()) > MAX_FILE_BYTES:
                raise too_large(str(path))
        elif alone or not _is_conflicts(path) or not _partners(path, path.parent.iterdir()):
            yield member, _conflicts_beside(path)
    for location, member in held.items():
        if not _is_conflicts(location):
            partner = _single_match(location, _partners(location, held))
            yield member, held[partner] if partner else None
        elif not _partners(location, held):
            yield member, None


def _conflicts_beside(path: Path) -> Path | None:
    """Return the conflicts table that is named after a file on disk, or None."""
    if _is_conflicts(path):
        return None
    partner = _single_match(path, _partners(path, path.parent.iterdir()))
    return Path(partner) if partner else None


def _partners(path: PurePath, among: Iterable[PurePath]) -> list[PurePath]:
    """Return the files among ``among`` that form an items and conflicts pair with ``path``."""
    key, is_conflicts = _pair_key(path), _is_conflicts(path)
    return [other for other in among if _is_conflicts(other) != is_conflicts and _pair_key(other) == key]


def _single_match(path: PurePath, partners: list[PurePath]) -> PurePath | None:
    """Return the single match, preferring the same extension. Raise if there are several."""
    alike = sorted([other for other in partners if other.suffix == path.suffix] or partners)
    if len(alike) > 1:
        raise InputError(
            f"{path}: both {alike[0].name} and {alike[1].name} are named as its conflicts table. "
            "Rename one, or choose with --conflicts."
        )
    return alike[0] if alike else None


def _is_conflicts(path: PurePath) -> bool:
    return "conflicts" in _ROLE.findall(path.name.lower())


def _pair_key(path: PurePath) -> tuple[PurePath, list[str]] | None:
    """Return what both tables of a pair share: the folder, and the name without "items" or "conflicts"."""
    match = _TABLE_NAME.fullmatch(path.name)
    return match and (path.parent, re.findall(r"[^-_. ]+", _ROLE.sub("", match[1].lower())))
