"""Editing a fitted model in a script: what the window of v.kriging -e does, without a screen."""

from functools import cached_property
from typing import Any

from grass_geostat.api import inputs
from grass_geostat.api.interpolation import Interpolator
from grass_geostat.api.results import ModelledVariogram
from grass_geostat.geometry.axes import SPACE_TIME
from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.editing.history import History
from grass_geostat.pipeline.editing.outliers import outliers_of
from grass_geostat.pipeline.editing.preview import Preview, PreviewRegion
from grass_geostat.pipeline.editing.trials import METHODS, Trials
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import OptionError


class ModelEditor:
    """A model that is changed step by step. Term 0 is the nugget. A refused step changes nothing.

    Transform, trend and drift stay as they were fitted. The methods' examples use this editor:

    >>> import grass_geostat as geostat
    >>> wells = [(x, y) for x in range(0, 60, 10) for y in range(0, 60, 10)]
    >>> levels = [abs(x - 20) / 10 + y % 20 / 50 for x, y in wells]
    >>> editor = geostat.ModelEditor(geostat.fit(wells, levels, "spherical(psill=1, range=40)"))
    >>> editor.model
    'nugget(0) + spherical(psill=1, range=40)'
    """

    def __init__(self, fitted: Interpolator) -> None:
        if not isinstance(fitted, Interpolator) or fitted._part:
            raise OptionError("Give ModelEditor what fit returns for one column of numbers.")
        self._trials = Trials(fitted._fitted)
        self._history = History(self._trials.first)
        self._fitted: tuple[str, Interpolator] | None = None

    def __repr__(self) -> str:
        return f"<ModelEditor: {self.model}>"

    @property
    def model(self) -> str:
        """The expression that `fit` and v.kriging take to repeat the current model."""
        return self._draft.expression

    @property
    def terms(self) -> list[dict[str, Any]]:
        """Each term's `family`, its parameters, and the names of those that are `held`."""
        draft, found = self._draft, []
        for number, term in enumerate(draft.model.terms):
            own = draft.parameters(number)
            held = [each.name for each in own if draft.is_held(number, each.field)]
            values = {each.name: getattr(term, each.field) for each in own}
            found.append({"family": term.family.name, **values, "held": held})
        return found

    @property
    def fitted(self) -> Interpolator:
        """The samples with the current model, to validate or to predict with."""
        if self._fitted is None or self._fitted[0] != self.model:
            self._fitted = self.model, Interpolator(self._trials.fitted(self._draft))
        return self._fitted[1]

    @cached_property
    def automatic(self) -> Interpolator:
        """The same with the automatic model, to compare with."""
        return Interpolator(self._trials.fitted(self._trials.automatic))

    @property
    def outliers(self) -> Integers:
        """The rows that lie over 3 standard errors from their estimate, the worst first."""
        survey = self.fitted._fitted
        found = survey_validation.leave_out(survey, False)
        assert found is not None
        return survey.whole.numbers[found.rows[outliers_of(found)]]

    def set(self, term: int, family: str | None = None, **values: float) -> None:
        """Change one term. `minor_range` follows `range` until a direction is set.

        :param term, family: its number; and another family for it
        :param values: parameters, named as in `terms`

        >>> editor.set(1, "cubic", range=50, minor_range=20)
        >>> editor.model
        'nugget(0) + cubic(psill=1, range=50, minor_range=20)'
        """
        draft = self._draft if family is None else self._draft.with_family(term, family)
        self._history.add(draft.with_values(term, values))

    def set_model(self, model: str) -> None:
        """Start again from an expression.

        :param model: as `fit` takes it; what it leaves out is fitted, and the rest then held

        >>> editor.set_model("nugget(0.1) + gaussian(range=30)")
        >>> editor.terms[1]["held"], editor.terms[1]["psill"] > 0
        (['range'], True)
        """
        self._history.add(self._trials.typed(self._draft, str(model)))

    def add_term(self, family: str = "exponential") -> None:
        """Add a small term, with a shorter range than the last.

        :param family: any but the nugget

        >>> editor.add_term("gaussian")
        >>> [term["family"] for term in editor.terms]
        ['nugget', 'spherical', 'gaussian']
        """
        self._history.add(self._draft.with_term_added(family))

    def remove_term(self, term: int) -> None:
        """Remove a term; those after it move up.

        :param term: its number

        >>> editor.remove_term(1)
        >>> editor.model
        'nugget(0)'
        """
        self._history.add(self._draft.without_term(term))

    def set_anisotropy(self, anisotropic: bool) -> None:
        """Let the horizontal range depend on the direction, or make it one for all.

        :param anisotropic: if true, `refit` fits `minor_range` and `azimuth` too

        >>> editor.set_anisotropy(True)
        >>> list(editor.variograms())
        ['major', 'minor']
        """
        self._history.add(self._draft.with_anisotropy(inputs.flag("anisotropic", anisotropic)))

    def hold(self, term: int, *names: str, held: bool = True) -> None:
        """Keep parameters from being refitted. Dip, roll and shapes are held from the start.

        :param term, names: its number, and the parameters
        :param held: false releases them

        >>> editor.hold(1, "range")
        >>> editor.terms[1]["held"]
        ['range']
        """
        draft = self._draft
        for name in names:
            draft = draft.holding(term, name, inputs.flag("held", held))
        self._history.add(draft)

    def refit(self, fitting: str = "least_squares") -> None:
        """Fit all that is not held.

        :param fitting: "least_squares" to the points of `variograms`, or "likelihood"

        >>> editor.hold(1, "range")
        >>> editor.refit()
        >>> editor.terms[1]["range"], editor.terms[1]["psill"] != 1
        (40.0, True)
        """
        inputs.choose("fitting", fitting, METHODS)
        self._history.add(self._trials.refitted(self._draft, fitting))

    def set_lags(self, **lags: float | None) -> None:
        """Change the lags of `variograms`. None is the default.

        :param lags: `lmax`, `lpieces`, `vmax`, `vpieces`, `td` as in v.kriging; `tmax` in time

        >>> editor.set_lags(lmax=10, lpieces=1)
        >>> editor.variograms()["horizontal"].pairs
        array([60])
        """
        self._history.add(self._draft.with_lags(lags))

    def undo(self) -> None:
        """Take back the last step, if there is one.

        >>> editor.set(0, psill=0.3)
        >>> editor.undo()
        >>> editor.terms[0]["psill"]
        0.0
        """
        self._history.undo()

    def redo(self) -> None:
        """Make an undone step again, if there is one.

        >>> editor.set(0, psill=0.3)
        >>> editor.undo(), editor.redo(), editor.terms[0]["psill"]
        (None, None, 0.3)
        """
        self._history.redo()

    def variograms(self) -> dict[str, ModelledVariogram]:
        """Return those along the model's axes: horizontal, or major and minor; vertical; temporal.

        >>> round(float(editor.variograms()["horizontal"].modelled[0]), 2)
        0.37
        """
        model, found = self._draft.model, {}
        for each in self._trials.variograms.along(self._draft):
            modelled = model.gamma(each.distance[:, None] * each.axis.direction, SPACE_TIME)
            found[each.axis.name] = ModelledVariogram(
                each.distance, each.gamma, each.pairs, modelled, each.axis.direction
            )
        return found

    def variogram_map(self) -> Floats:
        """Return the semivariance by lag, from -lmax to lmax; rows run from south to north.

        >>> editor.variogram_map().shape
        (9, 9)
        """
        variograms = self._trials.variograms
        return variograms.in_plan(variograms.lags_of(self._draft)["lmax"] or 0.0)

    def preview(self, *, time: Any = None, **plane: float) -> Preview:
        """Return a coarse map of the samples' box, with its standard error.

        :param plane: in 3D, `z` for a level, or `x` or `y` for a section; by default, mid-level
        :param time: as in `fit`; by default, the samples' middle one

        >>> editor.preview().estimate.shape
        (63, 63)
        """
        region = PreviewRegion(self._trials.prepared)
        cut = region.first_cut
        if len(plane) > region.is_volume or not plane.keys() <= set("xyz"):
            raise OptionError("Give preview one of x, y and z, and only for samples with heights.")
        for name, position in plane.items():
            cut = cut._replace(axis="xyz".index(name), position=inputs.finite(name, position) or 0)
        if time is not None:
            if not len(region.times):
                raise OptionError("The samples have no times. Remove time.")
            cut = cut._replace(time=float(inputs.column([time], 1, "time")[0]))
        return region.preview(self.fitted._fitted, cut)

    @property
    def _draft(self) -> ModelDraft:
        return self._history.current
