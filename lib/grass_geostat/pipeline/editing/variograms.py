"""The experimental variograms that a draft is drawn against, and fitted to."""

from dataclasses import replace

import numpy as np

from grass_geostat.model.covariance.terms import Model
from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.model_variograms import ModelVariograms
from grass_geostat.runtime.arrays import Floats
from grass_geostat.variogram.cloud import Axis, AxisVariogram, axes_of
from grass_geostat.variogram.experimental import DEFAULT_PIECES, LagTable

LENGTH_OF = {"vertical": "vmax", "temporal": "tmax"}  # the other axes have lmax
SHORTEST_ACROSS = 4  # the lags across may end at so many ranges across, per range along
ROSE = (0.0, 22.5, 45.0, 67.5)  # each with the direction across it


class DraftVariograms:
    def __init__(self, variable: FittedVariable) -> None:
        found = ModelVariograms(variable)
        self._cloud, self._model = found.cloud, variable.problem.model
        self.is_sampled = found.cloud.is_sampled
        self._defaults: dict[str, float] = {}
        for each in found.along(lags=replace(variable.request.lags, azimuth=None)):
            name = LENGTH_OF.get(each.axis.name, "lmax")
            self._defaults.setdefault(name, float(f"{each.longest:.3g}"))
        self._defaults |= {"lpieces": DEFAULT_PIECES, "vpieces": DEFAULT_PIECES}

    def lags_of(self, draft: ModelDraft) -> dict[str, float | None]:
        """Return the lags that are in force, by the names that `with_lags` takes."""
        given = {"tmax": draft.tmax, **vars(draft.lags)}
        found = {name: given[name] or default for name, default in self._defaults.items()}
        return {**found, "td": draft.lags.td}

    def axes(self, draft: ModelDraft) -> list[Axis]:
        return axes_of(draft.model, draft.axes, _azimuth(draft))

    def along(self, draft: ModelDraft, azimuth: float | None = None) -> list[AxisVariogram]:
        """Return a variogram for each of the draft's axes."""
        lags = {name: value or 0.0 for name, value in self.lags_of(draft).items()}
        longest = {each.name: lags[LENGTH_OF.get(each.name, "lmax")] for each in self.axes(draft)}
        longest |= {"major": lags["lmax"], "minor": lags["lmax"] * _share_across(draft.model)}
        azimuth = _azimuth(draft) if azimuth is None else azimuth
        own = replace(draft.lags, lmax=None, vmax=None, azimuth=azimuth)
        own = replace(own, lpieces=int(lags["lpieces"]), vpieces=int(lags["vpieces"]))
        # Lags that followed the model's range would move the points under a drag.
        return self._cloud.along(draft.model, own, longest)

    def in_plan(self, longest: float) -> Floats:
        """Return the variogram map, from south to north. Few places get large cells."""
        count = len(np.unique(self._cloud.samples.coordinates[:, :2], axis=0))
        cells = int(np.clip(np.sqrt(count) / 2, 4, 12))
        return self._cloud.in_plan(self._model, longest, cells)[0]

    def to_fit(self, draft: ModelDraft, in_all_directions: bool) -> list[LagTable]:
        """Return the lags along the draft's axes, or those that can show where the axes lie."""
        found = self.along(draft)
        if in_all_directions:
            level = (replace(term, dip=0.0, roll=0.0) for term in draft.model.terms)
            plain = replace(draft, model=Model(tuple(level))).with_anisotropy(False)
            found = found[2:] + [each for own in ROSE for each in self.along(plain, own)[:2]]
        return [
            LagTable(
                each.axis.name,
                each.distance,
                each.gamma,
                # Far lags have many more pairs than near ones, yet hardly shape the map.
                np.ceil(each.pairs * each.longest / each.distance).astype(np.int64),
                each.distance[:, None] * each.axis.direction,
                np.arange(len(each))[:, None],
                self.is_sampled,
            )
            for each in found
        ]


def _azimuth(draft: ModelDraft) -> float | None:
    structures = draft.model.structures
    return structures[0].azimuth if draft.is_anisotropic and structures else None


def _share_across(model: Model) -> float:
    """Halve the lags across while a narrow model would rise within the first few."""
    ratios = [term.minor_range / term.range for term in model.structures if term.range < np.inf]
    return float(min(1.0, 2 ** np.ceil(np.log2(SHORTEST_ACROSS * max(ratios, default=1.0)))))
