"""Let two fits share a costly step that both would take with the same input.

Not for a test that a result repeats: that would then compare it with itself.
"""

import contextlib
import pickle
import pkgutil
from unittest import mock

import grass_geostat as geostat
from grass_geostat.runtime.computing import Resources

SEARCH = "grass_geostat.pipeline.variable.exploration.search"
DETOURS = "grass_geostat.survey.screening.Detours"
CENTRE_LINES = "grass_geostat.geometry.deformation.banks.centre_lines"


@contextlib.contextmanager
def shared(name):
    """Within the block, the named function runs once for any arguments, and is then recalled."""
    step, results = pkgutil.resolve_name(name), {}

    def recalled(*arguments):
        given = [each for each in arguments if not isinstance(each, Resources)]
        key = pickle.dumps(given)
        if key not in results:
            results[key] = step(*arguments)
        return results[key]

    with mock.patch(name, recalled):
        yield


def varying_and_stationary(*arguments, **keywords):
    """Return the automatic fit, and the stationary one. They part only after the search."""
    with shared(SEARCH):
        return [geostat.fit(*arguments, stationary=each, **keywords) for each in (False, True)]
