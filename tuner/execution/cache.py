"""A cache of instances, limited by the memory that they take."""

import gc
import sys
from collections import OrderedDict
from types import FunctionType, ModuleType
from typing import Any

CACHE_BYTES = 512 << 20


class InstanceCache:
    """An LRU cache of at most ``capacity`` bytes. The newest instance is kept even if it is larger."""

    def __init__(self, capacity: int = CACHE_BYTES) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._bytes = 0

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def get(self, key: str) -> Any:
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def add(self, key: str, instance: Any) -> list[str]:
        """Add an instance that is not in the cache yet, and return the keys of those evicted to make room."""
        size = footprint(instance)
        self._entries[key] = instance, size
        self._bytes += size
        dropped = []
        while self._bytes > self._capacity and len(self._entries) > 1:
            oldest, (_, freed) = self._entries.popitem(last=False)
            self._bytes -= freed
            dropped.append(oldest)
        return dropped


def footprint(root: object) -> int:
    """Estimate the bytes that an object takes, including all the data that it refers to."""
    total, seen, pending = 0, set(), [root]
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        pending.extend(gc.get_referents(item))
        # A numpy view keeps its base alive without telling the garbage collector.
        if hasattr(type(item), "__array_interface__"):
            pending.append(getattr(item, "base", None))
    return total
