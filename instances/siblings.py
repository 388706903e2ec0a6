"""Which instances are made of the same items, so that results on them are not independent."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from instances import published


def item_set(name: str, family: str | None, profits: NDArray[np.int64], weights: NDArray[np.int64]) -> str:
    """A label shared by instances with the same items in any order; empty if all its items are alike.

    Weights decide, as in the split, or profits where the weights are all alike. A replicate number alone
    does not: the files of one sparse replicate have items of their own.
    """
    if family and (label := published.item_set_of(name)):
        return label
    values = next((values for values in (weights, profits) if len(np.unique(values)) > 1), None)
    if values is None:
        return ""
    return "x" + hashlib.blake2b(np.sort(values).astype("<i8").tobytes(), digest_size=8).hexdigest()
