"""Recognise what a heading, a sheet's name or a row's label means, in the common languages.

These words only decide between reading, refusing and warning. A table in any other language is still
accounted for, because the readers also look at the cells, and name whatever they do not use.
"""

import re
import unicodedata
from enum import Enum, auto

_CONFLICT = (
    r"\w*(?:conflict|conflit|konflikt|incompat|inkompat|unvereinbar|unvertragl|ausschl|конфликт|несовмест"
    r"|冲突|衝突|互斥|競合|排他|충돌)\w*|exclu\w*|clash\w*|rivals?|mutex|forbid\w*"
    r"|(?:not|cannot|never)(?:go|be)?(?:with|together|compatible|combined?)"
)
_GROUP = r"groups?|grp|grupos?|gruppen?|groupes?|grupp[oi]?|groep|grupa|группа|分?组|組|グループ|그룹"
_LABEL = r"ids?|names?|labels?|no|nr|num|number|nummer|key|code|index|nome?|nombre"
_OTHER_CONSTRAINT = (
    r"requires?|required|needs|depend\w*|prerequisites?|predecessors?|precedences?|mandatory|compulsory"
    r"|forced|must\w*|compatib\w*|synerg\w*|together|alternatives?|either|xor|oneof|atmostone|constraints?"
    r"|restrictions?|benotigt|abhangig\w*|voraussetzung\w*|pflicht|requiere|requer|obliga?tor\w*|obligatoire"
)
_FILLER = rf"{_LABEL}|\d+|[a-z]|items?|list|with|of|to|on|or|is|in|mutual(?:ly)?|mit|von|avec|co[nm]|d[eiou]"
_DESCRIPTION = (
    r"n|num|number|count|size|degree|anzahl|reasons?|why|notes?|comments?|description|score|risk|level"
    r"|legend|types?|price|cost|vat|tax|profit|weight"
)
_TOTAL = (
    r"(?:sub|grand)?tota(?:l|ls|le|les|is|al|ux|lt)|sums?|somm?a|somme|suma|(?:zwischen|gesamt|end)?summe"
    r"|(?:ins)?gesamt|(?:gesamt|teil)?ergebnis|razem|celkem|toplam|итого?|всего|сумма|\w*[合小总總総][计計]|[합소총]계"
)
_AVERAGE = r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|среднее|平均值?"
_TOTAL_FILLER = r"grand|sub|sous|general|geral|generale|overall|all|of|items|row|общии"

_JOINED = re.compile(
    r"\b(?:(?:not|cannot|never) (?:go |be )?(?:with|together|compatible|combined?)|one of|at most one)\b"
)
_GROUP_WORD = re.compile(rf"(?:{_CONFLICT})?(?:{_GROUP})(?:{_LABEL})?")
_BRACKETS = re.compile(r"[(\[].*")
_LONGEST_LABEL = 100


class Meaning(Enum):
    """What a heading or a sheet's name says about the cells under it."""

    GROUPS = auto()
    """Labels of groups: ``group``, ``group_id``, ``Gruppe``, ``exclusive group``."""
    CONFLICTS = auto()
    """Names of conflicting items: ``conflicts``, ``incompatible with``."""
    ABOUT_CONFLICTS = auto()
    """Conflicts in an unknown form: ``conflict zone``, ``site conflicts``."""
    OTHER_CONSTRAINT = auto()
    """A constraint that this problem does not have: ``requires``, ``mandatory``."""
    CATEGORY = auto()
    """Probably a description, but perhaps groups: ``product group``."""


def meaning_of(heading: str) -> Meaning | None:
    """Classify a heading or a sheet's name by its words. Return None if it suggests no constraint."""
    words = _words(_BRACKETS.sub("", heading))
    if any(map(_GROUP_WORD.fullmatch, words)):
        is_plain = _all_match(f"{_GROUP_WORD.pattern}|{_CONFLICT}|{_FILLER}|choice|alternatives?", words)
        return Meaning.GROUPS if is_plain else Meaning.CATEGORY
    if _any_match(_DESCRIPTION, words):
        return None
    if _any_match(_CONFLICT, words):
        # A "conflict id" labels a set of items, and the labels might be mistaken for numeric names.
        is_plain = _all_match(f"{_CONFLICT}|{_FILLER}", words) and not _any_match("id|no|nr|key|code", words)
        return Meaning.CONFLICTS if is_plain else Meaning.ABOUT_CONFLICTS
    if _any_match(_OTHER_CONSTRAINT, words) and _all_match(f"{_OTHER_CONSTRAINT}|{_FILLER}|include", words):
        return Meaning.OTHER_CONSTRAINT
    return None


def mentions_conflicts(title: str) -> bool:
    """Return whether any word of a title means conflict or exclusion."""
    return _any_match(_CONFLICT, _words(title)) or "exclusion" in title.lower()


def is_commented_out(heading: str) -> bool:
    """Return whether the user has marked a column or sheet as one to leave out, with a leading ``#``."""
    return heading.startswith("#")


_SUMMARY_WORD = re.compile(rf"(?<![^\W\d_])(?:{_TOTAL}|{_AVERAGE})(?![^\W\d_])")


def mentions_total(name: str) -> bool:
    """Return whether any word of a name means total or average, as in ``North total``."""
    return bool(_SUMMARY_WORD.search(_folded(name[:_LONGEST_LABEL])))


def means_total(name: str) -> bool:
    """Return whether a name says nothing but total or average, as ``Grand total:`` does."""
    return mentions_total(name) and _all_match(f"{_TOTAL}|{_AVERAGE}|{_TOTAL_FILLER}", _words(name))


def is_never_an_item(name: str) -> bool:
    """Return whether a name that means total cannot be an item's, as "Total" can and "Subtotal" cannot."""
    return bool(re.match(r"sub|sous|grand|zwischen|gesamt|teil|\w*[计計]", _folded(name)))


def mentions_average(name: str) -> bool:
    """Return whether any word of a name means average."""
    return _any_match(_AVERAGE, _words(name))


def _words(text: str) -> list[str]:
    """Split at punctuation, digits and camel case, into words in lower case without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_LABEL])
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", _folded(spaced)))
    return _JOINED.sub(lambda phrase: phrase[0].replace(" ", ""), words).split()


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    without_accents = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", without_accents).casefold()


def _any_match(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _all_match(pattern: str, words: list[str]) -> bool:
    return all(re.fullmatch(pattern, word) for word in words)
