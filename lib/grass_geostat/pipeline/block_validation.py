"""The error of what was estimated, where that is the mean of a block or an area."""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import subsample
from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.batches import Batches
from grass_geostat.pipeline.estimation import Estimation
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.variable.composites import validate_composites
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.survey.sites import Sites, Support
from grass_geostat.validation.diagnosis import check_composites
from grass_geostat.validation.map_error import MapError
from grass_geostat.validation.scores import Validation

MOST_BLOCKS, MOST_AREAS = 300, 100


def validate_for(
    fitted: FittedSurvey, sites: Sites | None, support: Support | None, every_sample: bool = False
) -> Validations:
    """As `survey_validation.validate`, for targets that may be blocks or areas."""
    found = survey_validation.validate(fitted, _points_in(fitted, sites), every_sample)
    if fitted.kind.name != "number" or not (support or (sites and sites.areas)):
        return found
    composites = composites_of(fitted, support) if support else None
    by_zone = zip(fitted.zones, found.zones, fitted.sites_by_zone(sites), strict=True)
    map_error = _of_means(found.map_error, fitted, sites, support)
    zones = tuple(
        replace(
            own,
            map_error=_of_means(own.map_error, fitted.alone(zone), wanted, support)
            if fitted.has_domain
            else map_error,
        )
        for zone, own, wanted in by_zone
    )
    warnings = (*found.warnings, *check_composites(composites))
    return replace(
        found, map_error=map_error, zones=zones, composites=composites, warnings=warnings
    )


def composites_of(fitted: FittedSurvey, support: Support) -> Validation | None:
    if fitted.kind.name != "number":
        return None
    return survey_validation.joined(
        fitted, [validate_composites(zone.lead, support) for zone in fitted.zones]
    )


def map_error_for(
    fitted: FittedSurvey, sites: Sites | None, support: Support | None
) -> MapError | None:
    found = survey_validation.map_error_at(fitted, _points_in(fitted, sites))
    return _of_means(found, fitted, sites, support) if fitted.kind.name == "number" else found


def _points_in(fitted: FittedSurvey, sites: Sites | None) -> Sites | None:
    if sites is None or not sites.areas:
        return sites
    nodes = Batches(fitted, None).nodes_in(sites.take(subsample(len(sites), MOST_AREAS)))[0]
    return nodes if len(nodes) else replace(sites, areas=None)


def _of_means(
    found: MapError | None, fitted: FittedSurvey, sites: Sites | None, support: Support | None
) -> MapError | None:
    """Samples are points, so their errors are rescaled to the variance of the means."""
    if found is None or not sites or not (support or sites.areas):
        return found
    sites = sites.take(subsample(len(sites), MOST_AREAS if sites.areas else MOST_BLOCKS))
    variances = Estimation(fitted, sites.work, support, None, None, ()).at(sites)[1]
    known = variances[np.isfinite(variances)]
    return found.for_means(float(known.mean())) if len(known) else found
