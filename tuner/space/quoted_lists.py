"""Read a list that is written in quotes, as in crace's ``search in "(1,2)"``, as that list.

Taken literally, the condition tests for the one value "(1,2)" and is never true.
"""

import re

from tuner.core.conditions import as_number
from tuner.space.space import Space

_MEMBERSHIP = re.compile(r"""([\w.]+|`[^`]+`)(\s+(?:not\s+)?in\s*|\s*%in%\s*)(["'])((?:(?!\3)[^\\])*)\3""")
_BRACKETED = re.compile(r"\s*c?[(\[{](.*)[)\]}]\s*", re.DOTALL)


def unquote_lists(space: Space) -> Space:
    """Return the space with each quoted list written out, unless its text is itself a parameter's value."""

    def unquote(match: re.Match[str]) -> str:
        name, text = match[1].strip("`"), match[4]
        values = getattr(space[name], "values", ()) if name in space else ()
        bracketed = _BRACKETED.fullmatch(text)
        if text in values or not (bracketed or "," in text):
            return match[0]
        items = [item.strip().strip("\"'") for item in (bracketed[1] if bracketed else text).split(",")]
        literals = [repr(item) if item in values or as_number(item) is None else item for item in items]
        return f"{match[1]}{match[2].rstrip()} c({', '.join(literals)})"

    def rewrite(expression: str) -> str:
        return _MEMBERSHIP.sub(unquote, expression)

    parameters = [
        parameter.unchecked_copy(when=parameter.when and rewrite(parameter.when))
        for parameter in space.declared
    ]
    return Space(parameters, map(rewrite, space.forbidden))
