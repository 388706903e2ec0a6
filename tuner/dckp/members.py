"""Reads knapsack instances into the form in which studies hold them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from instances.best_known import Paths, listed, read_best_known
from instances.collection import NamedInstance, iter_instances
from instances.conversions import as_instance, is_frame, is_graph
from instances.options import NO_OPTIONS, ReadOptions
from instances.packing import pack
from instances.published import family_called
from instances.split import Profile, split, stratum
from instances.units import MAX_DECIMALS, Units
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.study.definition import Member
from tuner.study.layout import DEFINITION_FILE, belongs_to_a_study


class KnapsackMember(Member):
    family: str | None = None
    size: int | None = None
    density: float | None = None
    best_known: int | None = None
    reference: int | None = None
    """What costs are relative to: the best known value, or else a stand-in fixed before tuning."""
    profit_decimals: int = Field(0, ge=0, le=MAX_DECIMALS)
    weight_decimals: int = Field(0, ge=0, le=MAX_DECIMALS)

    @property
    def units(self) -> Units:
        """Stored profits and weights are scaled integers. These turn them into the user's numbers."""
        return Units(self.profit_decimals, self.weight_decimals)

    @classmethod
    def of(cls, member: Member) -> "KnapsackMember":
        try:
            return member if isinstance(member, cls) else cls.model_validate(member.model_dump())
        except ValidationError as error:
            raise InputError(
                f"{DEFINITION_FILE}: damaged at {member.name}: {error.errors()[0]['msg']}."
            ) from None


@dataclass(frozen=True)
class Loaded:
    """An instance, packed so that a whole family fits in memory."""

    member: KnapsackMember
    profile: Profile
    source: str
    payload: bytes
    tsbma: int | None
    rsoa: int | None = None


def load(
    source: Any, family: str | None, best_known: Paths | None, options: ReadOptions = NO_OPTIONS
) -> list[Loaded]:
    """``source`` is a path, an Instance, a NamedInstance, a frame, a graph, or a collection of these."""
    table = None if best_known is None else read_best_known(best_known)
    loaded = []
    for named in _named(source, family, options):
        profile, known = Profile.of(named), table.lookup(named) if table is not None else None
        member = KnapsackMember(
            key=profile.fingerprint,
            name=named.name,
            family=named.family,
            stratum=stratum(profile),
            size=profile.n,
            density=round(profile.density, 6),
            best_known=known.value if known else None,
            **asdict(named.instance.units),
        )
        peers = (known.tsbma, known.rsoa) if known else (None, None)
        loaded.append(Loaded(member, profile, named.source, pack(named.instance), *peers))
    if not loaded:
        raise InputError("instances: the list is empty.")
    _tell_other_families(loaded, family)
    if best_known is not None:
        tell_missing_values([entry.member for entry in loaded], best_known)
    return loaded


def _tell_other_families(loaded: list[Loaded], family: str | None) -> None:
    wanted = family_called(family or "")
    others = [entry.member for entry in loaded if wanted and entry.member.family not in (wanted, None)]
    if others:
        families = ", ".join(sorted({str(member.family) for member in others}))
        notice(
            f"Warning: the family is {wanted}, but {len(others)} of the {len(loaded)} instances are of "
            f"{families}, such as {others[0].name}. They are used all the same."
        )


def tell_missing_values(members: Iterable[KnapsackMember], best_known: Paths) -> None:
    missing = [member.name for member in members if member.best_known is None]
    if missing:
        files = " with ".join(listed(best_known))
        notice(f"{files} has no value for {len(missing)} of the instances, such as {missing[0]}.")


def without_copies(loaded: Iterable[Loaded]) -> list[Loaded]:
    first: dict[str, Loaded] = {}
    for entry in loaded:
        if (original := first.setdefault(entry.member.key, entry)) is not entry:
            notice(f"Skipping {entry.source}: it is the same instance as {original.source}.")
    return list(first.values())


def split_loaded(loaded: list[Loaded], share: float, seed: int) -> tuple[list[Loaded], list[Loaded]]:
    """Each family is split alone, so its held-out side is the same whatever it is read with.

    Where that would part siblings of different families, as C15 and R15 hold, all are split together.
    """
    by_family: dict[str | None, list[Loaded]] = {}
    for entry in loaded:
        by_family.setdefault(entry.member.family, []).append(entry)
    if min(map(len, by_family.values())) == 1:
        return _split_together(loaded, share, seed)
    sides = [_split_together(group, share, seed) for group in by_family.values()]
    train, held_out = ([entry for pair in sides for entry in pair[side]] for side in (0, 1))
    trained_in: dict[str, set[str | None]] = {}
    for entry in train:
        trained_in.setdefault(entry.profile.weights_digest, set()).add(entry.member.family)
    if any(trained_in.get(e.profile.weights_digest, set()) - {e.member.family} for e in held_out):
        notice("These families share items, so they are split together, and not as each is alone.")
        return _split_together(loaded, share, seed)
    return train, held_out


def _split_together(loaded: list[Loaded], share: float, seed: int) -> tuple[list[Loaded], list[Loaded]]:
    train, held_out = split([entry.profile for entry in loaded], share, seed)
    return [loaded[index] for index in train], [loaded[index] for index in held_out]


def _named(source: Any, family: str | None, options: ReadOptions) -> Iterator[NamedInstance]:
    alone = isinstance(source, str | os.PathLike) or not isinstance(source, Iterable)
    alone = alone or is_frame(source) or is_graph(source)
    paths, skipped = [], list[str]()
    for number, entry in enumerate([source] if alone else source, 1):
        if isinstance(entry, NamedInstance):
            yield replace(entry, instance=options.applied_to(entry.instance, entry.name))
        elif (instance := as_instance(entry, options)) is not None:
            yield NamedInstance(f"instance {number}", None, f"instance {number}", instance)
        elif isinstance(entry, str | os.PathLike):
            paths.append(Path(entry))
        else:
            raise InputError(
                f"instances: expected paths, Instance objects, frames or graphs, not {entry!r:.60}."
            )
    if paths:
        yield from iter_instances(
            paths, family=family, on_skip=skipped.append, options=options, pass_over=belongs_to_a_study
        )
    if skipped:
        more = f", and {len(skipped) - 1} more files" if len(skipped) > 1 else ""
        notice(f"Skipped {skipped[0]}{more}.")
