"""The one cross-validation. A split says which samples are held out, and kriges them."""

from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from grass_geostat.estimator.estimator import Estimator, Kriging
from grass_geostat.model.error_term import ErrorShape
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices
from grass_geostat.validation.scores import Validation, set_against_samples

Estimator_contra = TypeVar("Estimator_contra", bound=Estimator, contravariant=True)


class Split(Protocol[Estimator_contra]):
    @property
    def rows(self) -> Integers:
        """The held-out samples."""

    def predict(self, estimator: Estimator_contra) -> Kriged:
        """Return their estimates, with the variances of the stationary field."""


@dataclass(frozen=True)
class LeaveGroupOut:
    """Each sample is kriged, by the map's own solver, without all that share its label."""

    rows: Integers
    labels: Integers | None
    resources: Resources

    def predict(self, estimator: Kriging) -> Kriged:
        solver, is_curved = estimator.solver, not estimator.transform.is_linear
        labels = solver.problem.samples.places() if self.labels is None else self.labels
        size = self.resources.even_share(len(self.rows), solver.rows_at_once)
        parts = self.resources.map(
            lambda part: solver.hold_out(self.rows[part], labels, is_curved),
            slices(len(self.rows), size),
        )
        of_estimate = estimator.scaled(estimator.at_samples(self.rows))[0]
        return estimator.restored(Kriged.join(list(parts)), of_estimate)


class LeaveOneOut(LeaveGroupOut):
    """In cokriging, all variables at the sample's place go, as none is known at a map's cell."""

    def __init__(self, rows: Integers, resources: Resources) -> None:
        super().__init__(rows, None, resources)


def cross_validate(
    estimator: Estimator_contra, split: Split[Estimator_contra], observed: Floats
) -> Validation:
    """`observed` has the value of every sample, in the data's units."""
    rows, stationary = split.rows, split.predict(estimator)
    own, error = observed[rows], estimator.measurement_error(rows)
    found = set_against_samples(
        estimator, rows, own, with_local_sill(estimator, stationary, rows), error
    )
    if estimator.counts:
        return found
    normal = replace(estimator.distribution, shape=ErrorShape())
    return replace(found, plain_zscore=-normal.scores(stationary, own, error))


def with_local_sill(estimator: Estimator, stationary: Kriged, rows: Integers) -> Kriged:
    """Give held-out samples the local sill that the other samples show."""
    places, found = estimator.problem.samples.coordinates[rows], stationary
    if estimator.scale:
        found = found.widened(estimator.scale.at(places, rows))
    if estimator.error_factors:
        found = found.widened(estimator.error_factors.at(found, places, rows))
    return found
