"""The descent of `Forest.predict`, compiled."""

import numpy as np
from numpy.typing import NDArray

from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.compiling import allocating_kernel

ROWS = 64  # that descend together, so that none waits for another's next node


@allocating_kernel
def add_leaves(
    roots: NDArray[np.int32],
    feature: NDArray[np.int32],
    right: NDArray[np.int32],
    value: NDArray[np.float32],
    rows: NDArray[np.float32],
    result: Floats,
) -> None:
    """Unsigned indexes spare Numba its test for negative ones."""
    nodes, moving = np.empty(ROWS, np.uint32), np.empty(ROWS, np.uint32)
    for start in range(0, len(rows), ROWS):
        own = rows[start : start + ROWS]
        for root in roots:
            count = len(own) if feature[root] >= 0 else 0
            for row in range(len(own)):
                nodes[row], moving[row] = root, row
            while count:
                left = 0
                for slot in range(count):
                    lane = moving[slot]
                    node = nodes[lane]
                    is_above = own[lane, np.uint32(feature[node])] > value[node]
                    node = np.uint32(node + 1 + is_above * (right[node] - node - 1))
                    nodes[lane], moving[np.uint32(left)] = node, lane
                    left += feature[node] >= 0
                count = left
            for row in range(len(own)):
                result[start + row] += value[nodes[row]]
