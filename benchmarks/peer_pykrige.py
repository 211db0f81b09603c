"""Time one call of PyKrige: peer_pykrige.py TASK FOLDER DIMENSIONS. See speed.py."""

import sys
import time
from pathlib import Path

import numpy as np
from pykrige.ok import OrdinaryKriging


def main() -> None:
    folder = Path(sys.argv[2])
    points = np.fromfile(folder / "points").reshape(3, -1)
    targets = np.fromfile(folder / "targets").reshape(2, -1)
    parameters = {"psill": 0.95, "range": 2000, "nugget": 0.05}
    started = time.perf_counter()
    kriging = OrdinaryKriging(
        *points, variogram_model="exponential", variogram_parameters=parameters
    )
    result = kriging.execute("points", *targets)
    print(time.perf_counter() - started)
    np.array(result).tofile(folder / "result")


if __name__ == "__main__":
    main()
