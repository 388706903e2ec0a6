"""Load knapsack instances in the form that studies store, and split them into training and held-out ones."""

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
from instances.packing import pack, unpack
from instances.published import family_called
from instances.split import HELD_OUT_SHARE, Profile, split, stratum
from instances.units import MAX_DECIMALS, Units
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.study.definition import Member
from tuner.study.layout import DEFINITION_FILE, belongs_to_a_study


class KnapsackMember(Member):
    """What a study records about a knapsack instance, apart from the instance's data."""

    family: str | None = None
    size: int | None = None
    density: float | None = None
    best_known: int | None = None
    reference: int | None = None
    """The profit that gaps are relative to: the best-known one, or else one computed before tuning."""
    profit_decimals: int = Field(0, ge=0, le=MAX_DECIMALS)
    weight_decimals: int = Field(0, ge=0, le=MAX_DECIMALS)

    @property
    def units(self) -> Units:
        """Return the converter from the stored, scaled integers to the user's profits and weights."""
        return Units(self.profit_decimals, self.weight_decimals)

    @classmethod
    def of(cls, member: Member) -> "KnapsackMember":
        """Validate a study's general record of an instance as the record of a knapsack instance."""
        try:
            return member if isinstance(member, cls) else cls.model_validate(member.model_dump())
        except ValidationError as error:
            raise InputError(
                f"{DEFINITION_FILE}: damaged at {member.name}: {error.errors()[0]['msg']}."
            ) from None


@dataclass(frozen=True)
class Loaded:
    """An instance with its description. The data is packed, so that a whole family fits in memory."""

    member: KnapsackMember
    profile: Profile
    source: str
    payload: bytes
    tsbma: int | None
    """The published profit of the algorithm TSBMA, if known. Likewise ``rsoa`` for RSOA."""
    rsoa: int | None = None

    def unpacked(self) -> NamedInstance:
        """Return the instance with its name, family and source."""
        return NamedInstance(self.member.name, self.member.family, self.source, unpack(self.payload))


def load(
    source: Any, family: str | None, best_known: Paths | None, options: ReadOptions = NO_OPTIONS
) -> list[Loaded]:
    """Read instances, and look up their best-known profits.

    ``source`` is a path, an Instance, a NamedInstance, a data frame, a graph, or a collection of these.
    ``family`` picks one family from the folder of published instances.

    Raises:
        InputError: If a file cannot be read, or there is no instance.
    """
    table = None if best_known is None else read_best_known(best_known)
    loaded = []
    for named in _named_instances(source, family, options):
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
        published = (known.tsbma, known.rsoa) if known else (None, None)
        loaded.append(Loaded(member, profile, named.source, pack(named.instance), *published))
    if not loaded:
        raise InputError("instances: the list is empty. Give at least one instance.")
    _warn_of_other_families(loaded, family)
    if best_known is not None:
        tell_missing_values([entry.member for entry in loaded], best_known)
    return loaded


def _warn_of_other_families(loaded: list[Loaded], family: str | None) -> None:
    wanted = family_called(family or "")
    others = [entry.member for entry in loaded if wanted and entry.member.family not in (wanted, None)]
    if others:
        families = ", ".join(sorted({str(member.family) for member in others}))
        notice(
            f"Warning: the family is {wanted}, but {len(others)} of the {len(loaded)} instances are of "
            f"{families}, such as {others[0].name}. They are included anyway."
        )


def tell_missing_values(members: Iterable[KnapsackMember], best_known: Paths) -> None:
    """Print a note if the best-known files lack some of the instances."""
    missing = [member.name for member in members if member.best_known is None]
    if missing:
        files = " with ".join(listed(best_known))
        notice(f"{files} has no value for {len(missing)} of the instances, such as {missing[0]}.")


def without_copies(loaded: Iterable[Loaded]) -> list[Loaded]:
    """Drop instances with the same content as an earlier one, with a note for each."""
    first: dict[str, Loaded] = {}
    for entry in loaded:
        if (original := first.setdefault(entry.member.key, entry)) is not entry:
            notice(f"Skipping {entry.source}: it is the same instance as {original.source}.")
    return list(first.values())


def split_loaded(
    loaded: list[Loaded], share: float = HELD_OUT_SHARE, seed: int = 0
) -> tuple[list[Loaded], list[Loaded]]:
    """Split instances into (training, held-out), with about ``share`` of them held out.

    Each family is split separately, so that its held-out instances do not depend on the other families given.
    But all are split together if a family has only one instance, or if siblings (instances with the same
    weights, as in C15 and R15) would land on different sides.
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
        notice("These families share items, so they are split together rather than one by one.")
        return _split_together(loaded, share, seed)
    return train, held_out


def _split_together(loaded: list[Loaded], share: float, seed: int) -> tuple[list[Loaded], list[Loaded]]:
    train, held_out = split([entry.profile for entry in loaded], share, seed)
    return [loaded[index] for index in train], [loaded[index] for index in held_out]


def _named_instances(source: Any, family: str | None, options: ReadOptions) -> Iterator[NamedInstance]:
    """Yield the instances in ``source``: first those given as objects, then those read from paths."""
    is_single = isinstance(source, str | os.PathLike) or not isinstance(source, Iterable)
    is_single = is_single or is_frame(source) or is_graph(source)
    paths, skipped = [], list[str]()
    for number, entry in enumerate([source] if is_single else source, 1):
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
