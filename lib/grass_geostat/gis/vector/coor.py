"""The file `coor`, which holds a native map's features, read without GRASS's library."""

import mmap
import struct
from pathlib import Path

import numpy as np

from grass_geostat.runtime.arrays import Floats, Integers

NO_CATEGORY = -1
FORMAT = b"\x05\x01\x05\x01\x00"  # 5.1, readable by 5.1, little-endian
SMALLEST_HEADER = 14
# The first byte of a record: alive, has categories, and the type.
LIVE_POINT, LIVE_POINT_WITH_CATEGORIES = 0b101, 0b111
HAS_CATEGORIES = 0b10
OF_ONE_VERTEX, OF_MANY_VERTICES = (1, 4), (2, 3, 5, 6)  # points and centroids; the other types
MOST_LAYERS = 8
MOST_COPIED = 1_000_000  # points; more stay in the file, and are read as they are needed


def is_cut_short(path: Path) -> bool:
    """Tell whether the file is smaller than its header says, as after a copy to a full disk."""
    content, size, start = _beginning(path)
    stated = int.from_bytes(content[10:14], "little") if start else 0  # or its lower half
    return size < max(stated, SMALLEST_HEADER)


def has_broken_records(path: Path) -> bool:
    """Tell whether the records fail to follow each other to the file's end.

    GRASS's library would take any bytes for a count, and claim gigabytes or stop early in silence.
    """
    content, size, position = _beginning(path)
    if not content.startswith(FORMAT):
        return False
    vertex, count_at = 24 if content[9] else 16, struct.Struct("<I").unpack_from
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        while 0 < position <= size - 5:
            first, position = data[position], position + 1
            if first & HAS_CATEGORIES:
                position += 4 + 8 * count_at(data, position)[0]
            if first >> 2 in OF_ONE_VERTEX:
                position += vertex
            elif first >> 2 in OF_MANY_VERTICES and position <= size - 4:
                position += 4 + vertex * count_at(data, position)[0]
            else:
                return True
    return position != size


def read_uniform_points(path: Path, layer: int) -> tuple[Floats, Integers] | None:
    """Return the places and categories of points whose records are all alike, in one sweep.

    Return None for any other file.
    """
    content, size, start = _beginning(path)
    if not 0 < start < len(content) - 4 or content[start] not in (
        LIVE_POINT,
        LIVE_POINT_WITH_CATEGORIES,
    ):
        return None
    kind, dimensions, count = content[start], 3 if content[9] else 2, 0
    if labelled := kind == LIVE_POINT_WITH_CATEGORIES:
        count = int.from_bytes(content[start + 1 : start + 5], "little")
        if not 0 < count <= MOST_LAYERS:
            return None
    labels = [("count", "<i4"), ("layer", "<i4", (count,)), ("category", "<i4", (count,))]
    record = np.dtype([("kind", "u1"), *labels * labelled, ("place", "<f8", dimensions)])
    if (size - start) % record.itemsize:
        return None
    records = np.asarray(np.memmap(path, record, "r", start))
    # Records have no length field, so the fixed size is right only if every record checks out.
    if np.any(records["kind"] != kind) or (labelled and np.any(records["count"] != count)):
        return None
    categories, has_one = np.full(len(records), NO_CATEGORY), np.zeros(len(records), dtype=bool)
    for slot in range(count):
        is_own = records["layer"][:, slot] == layer
        if np.any(is_own & has_one):
            return None
        has_one |= is_own
        np.copyto(categories, records["category"][:, slot], where=is_own)
    places = records["place"] if len(records) > MOST_COPIED else records["place"].astype(float)
    return places, categories


def _beginning(path: Path) -> tuple[bytes, int, int]:
    """Return the first bytes, the file's size, and the header's, which is 0 for another format."""
    with path.open("rb") as file:
        content, size = file.read(64), file.seek(0, 2)
    start = int.from_bytes(content[5:9], "little")
    return content, size, start if content.startswith(FORMAT) and start >= SMALLEST_HEADER else 0
