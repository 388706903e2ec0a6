"""Read decimal numbers as people write them, and scale them to the integers of an instance."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from instances.errors import InputError
from instances.instance import EntryError, Instance
from instances.limits import MAX_TOTAL
from instances.units import MAX_DECIMALS, Units, decimals_of, exact, scaled

Number = Decimal | int

_ROUNDED_TOTAL = 10**15
"""Values that must be rounded are scaled to add up to at most this, which a float holds exactly."""
_LEAST_ROUNDED_TOTAL = 10**6
"""Below this, too few digits would be left."""
_LONGEST_NUMBER = 100
_CURRENCY = "$€£¥ \t\u00a0\u202f"
TO_ASCII = {0x2212: "-", **{0xFF00 + code - 0x20: chr(code) for code in b"0123456789.,"}}
"""Translates the Unicode minus sign and full-width digits to ASCII."""
_NEGATIVE = re.compile(rf"\((.+)\)|(.+)-|-([{_CURRENCY}].+)")
"""How accounting formats write a negative amount: (3), 3- or -$3."""
_SPACED_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?:[\s'\u2019][0-9]{3})+(?:[.,][0-9]*)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_UNGROUPED = re.compile(r"[-+]?(?=[.,]?[0-9])[0-9]*(?:([.,])[0-9]*)?(?:[eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Notation:
    """The decimal marks and thousands separators that a table uses. They decide what 1,234 means."""

    decimal_marks: frozenset[str] = frozenset()
    thousands_marks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, values: Iterable[Any], decimal_point: bool) -> "Notation":
        """Infer the notation from the unambiguous values, such as 2,5 or 1,000,000.

        With ``decimal_point``, the decimal mark is the point unless the values show otherwise.
        """
        decimal, thousands = set(), set()
        for word in {_trimmed(value) for value in values if isinstance(value, str) and not value.isdigit()}:
            if _AMBIGUOUS.fullmatch(word):
                continue
            if (match := _UNGROUPED.fullmatch(word)) and match[1]:
                decimal.add(match[1])
            elif match := _GROUPED.fullmatch(word):
                thousands.add(match[1])
                decimal.add("," if match[1] == "." else ".")
        return cls(frozenset(decimal or ("." if decimal_point else "")), frozenset(thousands))

    def number(self, value: Any, what: str) -> Number:
        """Parse a text or number of at most 10^18. Only a "profit" may be negative.

        ``what`` names the value in the ``InputError``, to which the caller adds the file and line.
        """
        number = self._parse_text(_trimmed(value), what) if isinstance(value, str) else exact(value)
        if number is None:
            if value is None or not str(value).strip():
                raise InputError(f"the {what} is missing.")
            raise InputError(f"the {what} {str(value).strip()[:40]!r} is not a number.")
        if number < 0 and what != "profit":
            raise InputError(f"the {what} {number} is negative.")
        if not -MAX_TOTAL <= number <= MAX_TOTAL:
            raise InputError(f"the {what} is above the limit of 10^18.")
        return number

    def _parse_text(self, word: str, what: str) -> Number | None:
        """Parse a trimmed text. Return None if it is not a number, and raise if it is ambiguous."""
        if len(word) > _LONGEST_NUMBER:
            return None
        if word.isascii() and word.isdigit():
            return int(word)
        if match := _AMBIGUOUS.fullmatch(word):
            if self.thousands_marks == {match[1]} and match[1] not in self.decimal_marks:
                return int(word.replace(match[1], ""))
            if self.decimal_marks != {match[1]}:
                raise InputError(
                    f"the {what} {word!r} is ambiguous. Write {word.replace(match[1], '')} if it is whole, "
                    f"or {word}0 if it has decimals."
                )
        if _UNGROUPED.fullmatch(word):
            return Decimal(word.replace(",", "."))
        if match := _GROUPED.fullmatch(word):
            return Decimal(word.replace(match[1], "").replace(",", "."))
        return None


def parse_number(value: Any, what: str) -> Number:
    """Parse a number that is not part of a table, such as the value of an option."""
    return Notation.of([value], decimal_point=True).number(value, what)


def scaled_instance(
    profits: Sequence[Number],
    weights: Sequence[Number],
    capacity: Number | None,
    conflicts: Any,
    names: Sequence[str] | None,
    place: Callable[[int], str],
) -> Instance:
    """Build an instance from decimal numbers, scaled by the least powers of ten that make them whole.

    Values with too many digits for that, as computed floats have, are rounded with a warning: profits to
    the nearest, weights up and the capacity down, so that every solution is feasible for the given values.

    Without a capacity, all items fit. ``place`` maps an item's index to its location, for errors.
    """
    whole_profits, profit_decimals = _whole(profits, 0, "profit", place, round)
    whole_weights, weight_decimals = _whole(weights, decimals_of(capacity or 0), "weight", place, math.ceil)
    total = sum(whole_weights)
    limit = total if capacity is None else scaled(capacity, weight_decimals)
    try:
        return Instance(
            whole_profits,
            whole_weights,
            limit if limit <= MAX_TOTAL else total,
            conflicts,
            names=names,
            units=Units(profit_decimals, weight_decimals),
        )
    except EntryError as error:
        if error.field in ("conflicts", "capacity"):
            raise
        raise InputError(f"{place(error.index)}: {error.cause}") from None


def _whole(
    values: Sequence[Number],
    least_decimals: int,
    what: str,
    place: Callable[[int], str],
    rounded: Callable[[Fraction], int],
) -> tuple[list[int], int]:
    """Scale the values to integers, exactly if they then fit the limit. Return them and the decimals used."""
    places = [decimals_of(value) for value in values]
    decimals = max(least_decimals, max(places, default=0))
    if decimals <= MAX_DECIMALS:
        whole = [scaled(value, decimals) for value in values]
        if not decimals or sum(map(abs, whole)) <= MAX_TOTAL:
            return whole, decimals
    culprit = "the capacity"
    if decimals in places:
        index = places.index(decimals)
        culprit = f"{place(index)}: the {what} {values[index]!s:.40}"
    total = sum(abs(Fraction(value)) for value in values)
    kept = next((k for k in range(MAX_DECIMALS, 0, -1) if total * 10**k <= _ROUNDED_TOTAL), 0)
    if 0 < total * 10**kept < _LEAST_ROUNDED_TOTAL:
        raise InputError(
            f"{culprit} has {decimals} decimals, and only {MAX_DECIMALS} can be kept. "
            f"Multiply all {what}s by a power of ten."
        )
    direction = " up" if what == "weight" else ""
    _log.warning(
        "%s has %d decimals, so the %ss are rounded%s to %d.", culprit, decimals, what, direction, kept
    )
    return [rounded(Fraction(value) * 10**kept) for value in values], kept


def _trimmed(text: str) -> str:
    """Remove quotes, currency signs and blanks between thousands, and put a minus sign first."""
    word = text.strip().strip("\"'").strip(_CURRENCY).translate(TO_ASCII)
    if ("-" in word or "(" in word) and (negative := _NEGATIVE.fullmatch(word)):
        word = "-" + next(filter(None, negative.groups())).strip(_CURRENCY)
    return re.sub(r"[\s'\u2019]", "", word) if _SPACED_THOUSANDS.fullmatch(word) else word
