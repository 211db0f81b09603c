"""Passes what the user does to the drafts, and what the workers find to the window."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import wx

from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.editing.history import History
from grass_geostat.pipeline.editing.preview import Cut, Preview, PreviewRegion
from grass_geostat.pipeline.editing.trials import Trials
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.report.quantity import Quantity
from grass_geostat.runtime.errors import GeostatError
from grass_geostat.window.controls import typed_fields
from grass_geostat.window.frame import EditorFrame
from grass_geostat.window.labels import Labels
from grass_geostat.window.model_panel import Change
from grass_geostat.window.worker import Steps, Worker

TICK = 20  # milliseconds between two looks at the workers
PAUSE = 0.06  # seconds that a drag must rest before the sums start
HEAD_START = 0.3  # seconds in which a sketch of the map has the processors to itself
Validate = Callable[[FittedSurvey], Validations]


class Controller:
    def __init__(
        self, trials: Trials, region: PreviewRegion, validate: Validate, quantity: Quantity
    ) -> None:
        """`region` and `validate` may read rasters, which only one thread at a time may do."""
        self._trials, self._region, self._validate = trials, region, validate
        self._history, self._labels = History(trials.first), Labels(quantity, trials.variable)
        self.draft, self._number, self._cut = trials.first, 1, region.first_cut
        self._is_probability = trials.prepared.scaling.threshold is not None
        self.accepted: ModelDraft | None = None
        self._automatic: ModelDraft | None = None
        self._previewed: tuple[str, Cut] | None = None
        self._solved: tuple[str, FittedSurvey] | None = None  # by the expression
        self._validations: Validations | None = None
        self._validating = self._validated_text = ""  # expressions
        reads_rasters = trials.prepared.drift.fields or trials.prepared.space.horizons
        self._reading = threading.Lock() if reads_rasters else contextlib.nullcontext()
        self._is_accepting, self._is_quiet, self._longest = False, True, 0.0
        self.frame = frame = EditorFrame(self, self._labels, region)
        self.workers = [Worker(self._complain) for _ in range(5)]
        self._lags, self._maps, self._checks, self._fits, self._search = self.workers
        self._sketches = Worker(lambda _: None)  # if it fails, the map itself will tell
        self.workers.append(self._sketches)
        self._timer = wx.Timer(frame)
        frame.Bind(wx.EVT_TIMER, self._deliver)
        frame.Bind(wx.EVT_CLOSE, self._close)
        self._timer.Start(TICK)
        self._search.submit(self._finding_automatic())
        self._show(trials.first)

    def change(self, change: Change) -> bool:
        """Tell whether the change was made."""
        try:
            self._history.add(change(self._history.current))
        except GeostatError as error:
            self._complain(str(error))
            self.frame.form.show(self.draft, self._number, keeps_texts=True)
            return False
        self._show(self._history.current)
        return True

    def drag(self, draft: ModelDraft, number: int, is_done: bool) -> None:
        self._number = number or self._number
        if is_done:
            self._history.add(draft)
        self._show(draft)

    def select(self, number: int) -> None:
        self._number = number
        self._show(self.draft)

    def type_model(self, text: str) -> bool:
        self._refit(partial(self._trials.typed, self.draft, text))
        return True

    def refit(self, method: str) -> None:
        if self._commit_fields():
            self._refit(partial(self._trials.refitted, self.draft, method))

    def take_automatic(self) -> None:
        self.change(lambda draft: draft.with_model_of(self._automatic or draft))

    def undo(self) -> None:
        self._history.undo()
        self._show(self._history.current)

    def redo(self) -> None:
        self._history.redo()
        self._show(self._history.current)

    def move_cut(self, cut: Cut) -> None:
        self._cut = cut
        self.frame.cut.show(cut)
        self._update_maps()

    def pick(self, row: int) -> None:
        """Ring a sample on the maps and among the estimates, and tell of it."""
        self.move_cut(self._region.cut_through(row, self._cut.axis))
        self.frame.maps.mark(row)
        self.frame.validation.mark(row)
        found = self._validations.validation if self._validations else None
        self._say(self._labels.sample(row, found))

    def accept(self) -> None:
        """Close once the model is known to work, so that no error can cost the user's edits."""
        if self._commit_fields():
            self._is_accepting = True
            self._say("Checking the model...")
            if not (self._is_validated or self._maps.is_busy or self._checks.is_busy):
                self._previewed, self._validating = None, ""  # it failed, so show why again
                self._update_maps()

    def _commit_fields(self) -> bool:
        return all(field.commit() for field in typed_fields(self.frame))

    def _show(self, draft: ModelDraft) -> None:
        frame, variograms = self.frame, self._trials.variograms
        if draft != self.draft:
            self._fits.submit(None)
            self._is_accepting = False
        self.draft, self._number = draft, min(self._number, len(draft.model.structures))
        self._number = self._number or min(1, len(draft.model.structures))
        frame.variograms.show_model(draft, self._number, variograms.axes(draft))
        frame.directions.show_model(draft, self._number)
        frame.form.show(draft, self._number)
        frame.lags.show(variograms.lags_of(draft))
        frame.text.show(draft.expression)
        frame.undo.Enable(self._history.can_undo)
        frame.redo.Enable(self._history.can_redo)
        frame.automatic.Enable(self._automatic is not None)
        self._is_quiet = True
        self._tell_warnings()
        self._lags.submit(None if frame.variograms.is_gripped else self._sorting(draft), PAUSE)
        self._update_maps()

    def _update_maps(self) -> None:
        if (wanted := (self.draft.expression, self._cut)) != self._previewed:
            if wanted[0] != self._validating:
                self._validating = ""
                self._checks.submit(None)
            self._previewed = wanted
            if is_slow := self._trials.is_slow:
                self._sketches.submit(self._sketching(self.draft, self._cut), PAUSE)
            self._maps.submit(
                self._mapping(self.draft, self._cut), HEAD_START if is_slow else PAUSE
            )
            self.frame.scores.fade(not self._is_validated)

    def _refit(self, fit: Callable[[], ModelDraft]) -> None:
        def fitting() -> Steps:
            found = fit()
            yield lambda: self.change(lambda _: found)

        self._say("Fitting...")
        self._fits.submit(fitting())

    def _sorting(self, draft: ModelDraft) -> Steps:
        variograms = self._trials.variograms
        yield partial(self.frame.variograms.show_lags, variograms.along(draft))
        if (longest := variograms.lags_of(draft)["lmax"] or 0.0) != self._longest:
            yield partial(self._show_plan, variograms.in_plan(longest), longest)

    def _show_plan(self, cells: Any, longest: float) -> None:
        self._longest = longest
        self.frame.directions.show_lags(cells, longest)

    def _sketching(self, draft: ModelDraft, cut: Cut) -> Steps:
        sketch = self._trials.sketched(draft)
        yield None
        yield partial(self.frame.maps.show, self._preview(sketch, cut), cut, True)

    def _mapping(self, draft: ModelDraft, cut: Cut) -> Steps:
        if not self._solved or self._solved[0] != draft.expression:
            self._solved = draft.expression, self._trials.fitted(draft)
        yield None
        preview = self._preview(self._solved[1], cut)
        yield partial(self._sketches.submit, None)
        yield partial(self.frame.maps.show, preview, cut, False)
        yield partial(self._update_validation, *self._solved)

    def _preview(self, fitted: FittedSurvey, cut: Cut) -> Preview:
        with self._reading:
            return self._region.preview(fitted, cut)

    def _update_validation(self, text: str, fitted: FittedSurvey) -> None:
        def validating() -> Steps:
            yield partial(self._show_validation, text, self._validated(fitted))

        if text != self._validating:  # a new cut of the same model needs none
            self._validating = text
            self._checks.submit(validating())

    def _validated(self, fitted: FittedSurvey) -> Validations:
        with self._reading:
            found = self._validate(fitted)
        return replace(found, warnings=(*fitted.lead.warnings, *found.warnings))

    def _show_validation(self, text: str, found: Validations) -> None:
        self._validated_text, self._validations = text, found
        self.frame.scores.show(found, False, self._is_probability)
        self.frame.validation.show(found.validation)
        self._tell_warnings()

    def _finding_automatic(self) -> Steps:
        found = self._trials.automatic
        yield partial(self._show_automatic, found)
        validations = self._validated(self._trials.fitted(found))
        yield partial(self.frame.scores.show, validations, True, self._is_probability)

    def _show_automatic(self, found: ModelDraft) -> None:
        self._automatic = found
        self.frame.automatic.Enable()
        self.frame.variograms.show_automatic(found.model)

    @property
    def _is_validated(self) -> bool:
        return self._validated_text == self.draft.expression

    def _tell_warnings(self) -> None:
        """They give way to what the user has just asked for."""
        if self._is_quiet:
            found = self._validations if self._is_validated else None
            warnings = [f"Warning: {each}" for each in found.warnings] if found else []
            hints = [] if warnings and self._history.can_undo else [self._labels.hint]
            self.frame.say("\n".join([*hints, *warnings]))

    def _say(self, text: str, is_wrong: bool = False) -> None:
        self._is_quiet = False
        self.frame.say(text, is_wrong)

    def _complain(self, text: str) -> None:
        self._is_accepting = False
        self._say(text, True)

    def _deliver(self, _: object) -> None:
        for worker in self.workers:
            worker.deliver()
        self.frame.activity.Show(any(worker.is_busy for worker in self.workers))
        is_checked = self._is_validated and not self._fits.is_busy
        if self._is_accepting and is_checked:
            self.accepted = self.draft
            self.frame.Close()

    def _close(self, _: object) -> None:
        self._timer.Stop()
        self.frame.Hide()
        for field in typed_fields(self.frame):
            field.Unbind(wx.EVT_KILL_FOCUS)
        for worker in self.workers:
            worker.close(wait=worker not in (self._fits, self._search))  # which may take minutes
        self._reading.__enter__()  # for good, as the job will read those rasters
        self.frame.Destroy()


def run_window(*arguments: Any) -> tuple[ModelDraft, bool]:
    """Take the arguments of `Controller`. Return the last draft, and whether it was accepted."""
    application = wx.App(clearSigInt=False)
    wx.Log.EnableLogging(False)  # as GRASS does; a missing locale would open a window
    controller = Controller(*arguments)
    controller.frame.Show()
    with _closing_on_signals(controller.frame):
        application.MainLoop()
    return controller.draft, controller.accepted is not None


@contextlib.contextmanager
def _closing_on_signals(frame: Any) -> Iterator[None]:
    """Ctrl+C and the dialog's Stop cancel. An exception would be lost in wx's loop."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    earlier = {getattr(signal, name): signal.getsignal(getattr(signal, name)) for name in names}
    for number, handler in earlier.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, lambda *_: wx.CallAfter(lambda: frame and frame.Close()))
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
