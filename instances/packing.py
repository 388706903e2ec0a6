"""The compact binary form in which instances are stored in a study and sent to workers.

Version 1: the header below, then one zlib stream of little-endian profits (int64), weights (int64) and
conflicts. The conflicts are the cells i * n + j of the adjacency matrix, each as its distance
from the one before, in as few bytes as the largest distance needs.

Version 2 is for an instance with names or units. A second zlib stream follows, of JSON that holds them.
"""

import json
import struct
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS, MAX_FILE_BYTES, MAX_ITEMS
from instances.units import Units

_MAGIC = b"DCKP"
_PLAIN_VERSION, _NAMED_VERSION = 1, 2
# Magic, version, bytes per distance, items, conflicts, capacity.
_HEADER = struct.Struct("<4sBBQQQ")


def pack(instance: Instance) -> bytes:
    """Serialise an instance, keeping the order of its items."""
    cells = instance.conflicts[:, 0].astype(np.int64) * instance.n + instance.conflicts[:, 1]
    distances = np.diff(cells, prepend=0)
    width = np.min_scalar_type(int(distances.max(initial=0))).itemsize
    arrays = instance.profits.astype("<i8"), instance.weights.astype("<i8"), distances.astype(f"<u{width}")
    # Random distances hold no repeats worth searching for, and the search is most of zlib's time.
    compressor = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
    body = compressor.compress(b"".join(array.tobytes() for array in arrays)) + compressor.flush()
    version = _PLAIN_VERSION
    if instance.anonymous() is not instance:
        version = _NAMED_VERSION
        body += zlib.compress(json.dumps({"names": instance.names, "units": asdict(instance.units)}).encode())
    return _HEADER.pack(_MAGIC, version, width, instance.n, len(cells), instance.capacity) + body


def unpack(data: bytes) -> Instance:
    """Deserialise an instance, and build its adjacency lists. Raise ``InputError`` if it is damaged."""
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise InputError("the data is not a packed instance.")
    _, version, width, n, m, capacity = _HEADER.unpack_from(data)
    if version not in (_PLAIN_VERSION, _NAMED_VERSION):
        raise InputError(
            f"the instance was packed in format version {version}. Upgrade dckp-tuner to read it."
        )
    damaged = InputError("a packed instance is damaged.")
    if width not in (1, 2, 4, 8) or n > MAX_ITEMS or m > MAX_CONFLICTS:
        raise damaged
    size = 16 * n + width * m
    decompressor = zlib.decompressobj()
    try:
        body = decompressor.decompress(data[_HEADER.size :], size + 1)
        names_and_units = _names_and_units(decompressor.unused_data) if version == _NAMED_VERSION else {}
    except (zlib.error, ValueError, KeyError, TypeError):
        raise damaged from None
    if len(body) != size or not decompressor.eof:
        raise damaged
    profits, weights = np.frombuffer(body, "<i8", 2 * n).reshape(2, n)
    cells = np.cumsum(np.frombuffer(body, f"<u{width}", m, 16 * n), dtype=np.int64)
    rows = cells // max(n, 1)
    conflicts = np.column_stack((rows.astype(np.int32), (cells - rows * n).astype(np.int32)))
    return Instance(profits, weights, capacity, conflicts, **names_and_units).with_adjacency()


def unpack_items(data: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Deserialise only the profits and the weights, which is faster than ``unpack``."""
    try:
        n = min(_HEADER.unpack_from(data)[3], MAX_ITEMS)
        body = zlib.decompressobj().decompress(data[_HEADER.size :], 16 * n + 1)
        profits, weights = np.frombuffer(body, "<i8", 2 * n).reshape(2, n)
    except (struct.error, zlib.error, ValueError):
        raise InputError("a packed instance is damaged.") from None
    return profits, weights


def _names_and_units(data: bytes) -> dict[str, Any]:
    decompressor = zlib.decompressobj()
    fields = json.loads(decompressor.decompress(data, MAX_FILE_BYTES))
    if not decompressor.eof:
        raise zlib.error
    return {"names": fields["names"], "units": Units(**fields["units"])}
