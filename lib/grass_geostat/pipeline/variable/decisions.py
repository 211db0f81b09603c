"""What else follows from a fitted variable: coefficients, rival methods and a sampling design."""

from dataclasses import replace

import numpy as np

from grass_geostat.decisions.design import Design, design_grid, largest_error, points_to_add
from grass_geostat.decisions.ranking import Entry
from grass_geostat.kriging.coefficients import Coefficient, coefficients_from
from grass_geostat.model.limits import Limits
from grass_geostat.model.transforms import Curved, Indicator, Transform
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.request import Statement
from grass_geostat.pipeline.variable.fitting import FittedVariable, fit_variable
from grass_geostat.pipeline.variable.learning import whole_effects
from grass_geostat.pipeline.variable.local_models import roughest_model
from grass_geostat.pipeline.variable.validation import leave_one_out, map_error_at
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.areas import refusal_with_areas
from grass_geostat.survey.cells import Cells
from grass_geostat.survey.sites import Sites, targets_at

DESIGN_CELLS = 20_000


def coefficients_of(variable: FittedVariable) -> tuple[list[Coefficient], int] | None:
    """Return those of the trend and drift, if any, and how many samples gave them."""
    names, kriging = variable.prepared.drift.names, variable.kriging
    if not (len(variable.problem.trend) or names):
        return None
    level = kriging.scale.level if kriging.scale else 0.0
    whole = whole_effects(variable.prepared)
    return coefficients_from(kriging.solver, variable.problem.trend, names, whole, level)


def compare_methods(variable: FittedVariable, sites: Sites | None) -> list[Entry]:
    """Return kriging and its rivals for a map of these sites, the best first."""
    from grass_geostat.decisions.comparison import compare  # few jobs need it

    if (prepared := variable.prepared).scaling.is_rate:
        raise refusal_with_kind("-c", "rate")
    if prepared.samples.supports:
        raise refusal_with_areas("-c")
    space = replace(prepared.space, along=None, deformation=None)
    on_map = replace(prepared.samples, coordinates=space.embed(prepared.places), axes=space.axes)
    return compare(
        variable.kriging,
        on_map,
        leave_one_out(variable, False),
        map_error_at(variable, sites, with_censored=False),  # the rivals cannot use those
        variable.fit.choice,
        prepared.observed,
        variable.neighbourhood,
        variable.resources,
    )


def design_survey(
    variable: FittedVariable, target_error: float, area: float, cells: Cells | None = None
) -> tuple[Design, list[str]]:
    """Find the widest grid over `area` whose standard error stays within the target.

    With an even sample of the map's `cells`, also count the points that the survey lacks.
    """
    if not (target_error > 0 and area > 0):
        raise OptionError("Set target_error and area to numbers above 0.")
    if variable.prepared.scaling.is_rate:
        raise refusal_with_kind("target_error", "rate")
    if variable.prepared.samples.supports:
        raise refusal_with_areas("target_error")
    variable = _in_mapped_units(variable)
    prepared = variable.prepared
    error = float(prepared.samples.error[prepared.measured_rows].mean())
    design = design_grid(roughest_model(variable), target_error, area, error)
    if (spacing := design.spacing) and variable.prepared.space.deformation:
        # How well a grid serves depends on its angle to the local ellipses.
        model = roughest_model(variable, lambda each: largest_error(each, spacing, error))
        design = design_grid(model, target_error, area, error)
    if cells and prepared.places.shape[1] == 2:
        targets, usable = targets_at(cells.sites, prepared.space, prepared.drift)
        errors = np.sqrt(variable.kriging.krige_all(targets, variable.resources).variance)
        plan = prepared.space.plan_of(cells.sites.places[usable])
        design = replace(
            design, more_points=points_to_add(design, plan, cells.sizes[usable], errors)
        )
    if design.is_unlimited and isinstance(prepared.transform, Curved):
        return design, [
            f"target_error={target_error:g} is met at any spacing, but it is read on the scale of "
            f"the {prepared.transform.name} transform. For the data's units, remove the transform."
        ]
    if design.spacing is not None:
        return design, []
    return design, [
        f"target_error={target_error:g} is unreachable: even the densest grid leaves a standard "
        f"error of {design.least_error:.4g}, because of the nugget or the measurement error. "
        "Set a larger target."
    ]


def _in_mapped_units(variable: FittedVariable) -> FittedVariable:
    """Fit again where the job chose a scale other than that of the map and its target error."""
    prepared, request = variable.prepared.undeformed or variable.prepared, variable.request
    if (threshold := prepared.distribution.threshold) is not None:
        scaling, transform = prepared.scaling.as_indicator(), Indicator(threshold)
        measured = replace(prepared.measured, limits=Limits())
        request = replace(request, statement=Statement(), saved=None)
        prepared = replace(prepared, scaling=scaling, transform=transform, measured=measured)
    elif prepared.is_transform_chosen:
        scaling = replace(prepared.scaling, transform="none")
        prepared = replace(prepared, scaling=scaling, transform=Transform())
    else:
        return variable
    return fit_variable(prepared, request, variable.resources)
