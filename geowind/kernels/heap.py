"""A binary heap for kernels. Its user holds the size, and makes sure that there is room."""

from __future__ import annotations

from geowind.kernels.compile import inlined
from geowind.kernels.plane import Records, record_type

HEAP_ENTRY = record_type(("key", "f8"), ("item", "i8"))


@inlined
def push(heap: Records, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    # Parents with higher keys move down to make room.
    place = size
    while place > 0:
        above = (place - 1) >> 1
        if heap[above].key <= key:
            break
        heap[place] = heap[above]
        place = above
    heap[place].key = key
    heap[place].item = item
    return size + 1


@inlined
def drop_first(heap: Records, size: int) -> int:
    """Remove `heap[0]`, which has the least key, and return the new size."""
    size -= 1
    # The last entry fills the hole at the top, once lower children have moved up.
    key = heap[size].key
    place = 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += (below + 1 < size) & (heap[below + 1].key < heap[below].key)
        if key <= heap[below].key:
            break
        heap[place] = heap[below]
        place = below
    heap[place] = heap[size]
    return size
