"""Detect siblings: instances that have the same items, so that their results are not independent."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from instances import published


def item_set(name: str, family: str | None, profits: NDArray[np.int64], weights: NDArray[np.int64]) -> str:
    """Return a label shared by instances with the same items in any order, or "" if all items are equal.

    The label comes from a published file name if that identifies the items. Otherwise it is a hash of the
    weights, or of the profits if all weights are equal. A replicate number is not enough, because the
    files of one SC or SR replicate have different items.
    """
    if family and (label := published.item_set_of(name)):
        return label
    values = next((values for values in (weights, profits) if len(np.unique(values)) > 1), None)
    if values is None:
        return ""
    return "x" + hashlib.blake2b(np.sort(values).astype("<i8").tobytes(), digest_size=8).hexdigest()
