"""Print PyKrige's results for made-up samples as JSON. It shares no code with the library.

tests/data/pykrige.json is its output, so that a clone with no network has a peer as well.
"""

import numpy as np
import pykrige

PARAMETERS = {"psill": 1.5, "range": 45.0, "nugget": 0.1}


def results():
    generator = np.random.RandomState(1)  # whose numbers no version of NumPy changes
    places, targets = ((generator.rand(count, 3) * [100, 100, 10]).round(2) for count in (40, 6))
    values = (np.sin(places[:, 0] / 15) + places[:, 1] / 50 + generator.rand(40) / 3).round(3)
    (x, y, z), (east, north, up) = places.T, targets.T

    def ordinary(family, parameters=PARAMETERS, nearest=None, **options):
        kriging = pykrige.OrdinaryKriging(x, y, values, family, parameters, **options)
        return kriging.execute("points", east, north, backend="loop", n_closest_points=nearest)

    def universal(at_targets=None, **options):
        kriging = pykrige.UniversalKriging(x, y, values, "spherical", PARAMETERS, **options)
        return kriging.execute("points", east, north, specified_drift_arrays=at_targets)

    volume = pykrige.OrdinaryKriging3D(
        x, y, z, values, "exponential", PARAMETERS, anisotropy_scaling_z=9
    )
    found = {
        "spherical": ordinary("spherical"),
        "exponential": ordinary("exponential"),
        "power": ordinary("power", {"scale": 0.02, "exponent": 1.4, "nugget": 0.1}),
        "anisotropic": ordinary("spherical", anisotropy_scaling=3, anisotropy_angle=30),
        "nearest": ordinary("spherical", nearest=8),
        "trend": universal(drift_terms=["regional_linear"]),
        "drift": universal([up], drift_terms=["specified"], specified_drift=[z]),
        "3D": volume.execute("points", east, north, up),
    }
    return {"places": places, "values": values, "targets": targets, **found}


if __name__ == "__main__":
    rows = (f'"{key}": {np.round(each, 10).tolist()}' for key, each in results().items())
    print("{", ",\n".join(rows), "}", sep="\n")
