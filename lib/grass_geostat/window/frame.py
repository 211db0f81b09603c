"""The window's parts, and where they lie."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import wx
from matplotlib.backends.backend_wxagg import FigureCanvasWxAgg
from matplotlib.figure import Figure

from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.editing.preview import Cut, PreviewRegion
from grass_geostat.selection.methods import LEAST_SQUARES, LIKELIHOOD
from grass_geostat.window.controls import WRONG, TypedField, button, row
from grass_geostat.window.direction_plot import DirectionPlot
from grass_geostat.window.labels import Labels
from grass_geostat.window.map_plot import MapPlot
from grass_geostat.window.model_panel import Change, ModelPanel
from grass_geostat.window.panels import CutPanel, LagPanel, ScorePanel
from grass_geostat.window.validation_plot import ValidationPlot
from grass_geostat.window.variogram_plot import VariogramPlot

SIZE, LEAST_SIZE, MARGIN = (1350, 700), (1240, 620), 8  # it fits a screen of 1366 x 768
FORM_WIDTH, SIDE_WIDTH = 300, 270


class Actions(Protocol):
    """What the user can do."""

    def change(self, change: Change) -> bool: ...
    def drag(self, draft: ModelDraft, number: int, is_done: bool) -> None: ...
    def select(self, number: int) -> None: ...
    def type_model(self, text: str) -> bool: ...
    def refit(self, method: str) -> None: ...
    def take_automatic(self) -> None: ...
    def undo(self) -> None: ...
    def redo(self) -> None: ...
    def move_cut(self, cut: Cut) -> None: ...
    def pick(self, row: int) -> None: ...
    def accept(self) -> None: ...


class EditorFrame(wx.Frame):
    def __init__(self, actions: Actions, labels: Labels, region: PreviewRegion) -> None:
        super().__init__(None, title=f"v.kriging: the variogram of {labels.quantity.name}")
        self._panel = panel = wx.Panel(self)
        panel.SetWindowVariant(wx.WINDOW_VARIANT_SMALL)
        prepared = labels.variable.prepared
        self.form = ModelPanel(panel, f"Model of {labels.kriged}", actions.change, actions.select)
        fits = self._fit_buttons(actions.refit)
        self.scores = ScorePanel(panel)
        self.lags = LagPanel(
            panel,
            prepared.samples.axes,
            lambda name, text: actions.change(lambda draft: draft.with_lags({name: text})),
        )
        self.variograms = VariogramPlot(self._figure(), labels, actions.drag)
        self.directions = DirectionPlot(self._figure(), actions.drag)
        self.cut = CutPanel(panel, region, labels.time, actions.move_cut)
        self.maps = MapPlot(self._figure(), region, labels, actions.pick)
        is_transformed = not prepared.transform.is_linear
        self.validation = ValidationPlot(self._figure(), is_transformed, actions.pick)
        style = wx.TE_MULTILINE | wx.TE_READONLY | wx.BORDER_NONE
        self._status = wx.TextCtrl(panel, style=style, name="status")
        self._status.SetBackgroundColour(panel.GetBackgroundColour())
        self._status.SetMinSize(self.FromDIP(wx.Size(1, 46)))  # GTK's least for a scrollbar
        self.activity = wx.StaticText(panel, label="Updating…", name="activity")
        self.undo = button(panel, "Undo", actions.undo, "Ctrl+Z")
        self.redo = button(panel, "Redo", actions.redo, "Ctrl+Y")
        tip = "Go back to the automatic model"
        self.automatic = button(panel, "Automatic", actions.take_automatic, tip)
        self.text = TypedField(panel, "model", 100, actions.type_model)
        self.text.SetToolTip("As the option model takes it. What you leave out is fitted.")
        self._lay_out(fits, self._last_row(actions.accept))
        self._bind_keys({"Z": actions.undo, "Y": actions.redo})
        self.variograms.canvas.SetFocus()  # so that a stray key changes no field

    def say(self, text: str, is_wrong: bool = False) -> None:
        if text != self._status.GetValue():
            usual = wx.SystemSettings.GetColour(wx.SYS_COLOUR_WINDOWTEXT)
            self._status.ChangeValue(text)
            self._status.SetStyle(0, len(text), wx.TextAttr(WRONG if is_wrong else usual))

    def _figure(self) -> Any:
        figure = Figure(figsize=(1, 1), dpi=self.FromDIP(100))
        FigureCanvasWxAgg(self._panel, wx.ID_ANY, figure).SetMinSize(wx.Size(1, 1))
        return figure

    def _fit_buttons(self, refit: Callable[[str], None]) -> Any:
        ways = {
            "Fit to the points": (LEAST_SQUARES, "by least squares, to the points that you see"),
            "Fit by likelihood": (LIKELIHOOD, "to the samples, as the automatic model is"),
        }
        sizer = wx.GridSizer(1, 2, 0, 4)
        for label, (method, how) in ways.items():
            tip = f"Fit all that is not held: {how}"
            sizer.Add(button(self._panel, label, partial(refit, method), tip), 0, wx.EXPAND)
        return sizer

    def _last_row(self, accept: Callable[[], None]) -> Any:
        panel = self._panel
        cancel = button(panel, "Cancel", self.Close, "Close the window, and write nothing")
        go_on = button(panel, "Accept", accept, "Make the maps with this model")
        go_on.SetFont(go_on.GetFont().Bold())
        sizer = row(self.undo, self.redo, self.automatic, wx.StaticText(panel, label="  model="))
        sizer.Add(self.text, 1, wx.ALIGN_CENTER_VERTICAL | wx.RIGHT, 2 * MARGIN)
        sizer.Add(row(cancel, go_on))
        return sizer

    def _lay_out(self, fits: Any, last_row: Any) -> None:
        left = _stacked((self.form, 1), (fits, 0), ((1, MARGIN), 0), (self.scores, 0))
        left.SetMinSize(self.FromDIP(wx.Size(FORM_WIDTH, 1)))
        plots = wx.FlexGridSizer(2, 1, 1)
        for plot in (self.variograms, self.directions, self.maps, self.validation):
            plots.Add(plot.canvas, 1, wx.EXPAND)
        plots.SetItemMinSize(self.directions.canvas, self.FromDIP(SIDE_WIDTH), 1)
        plots.AddGrowableCol(0)
        plots.AddGrowableRow(0, 10)
        plots.AddGrowableRow(1, 9)
        middle = wx.BoxSizer()
        middle.Add(left, 0, wx.EXPAND | wx.RIGHT, MARGIN)
        top = row(self.lags, None)
        top.Add(self.activity, 0, wx.ALIGN_CENTER_VERTICAL | wx.RESERVE_SPACE_EVEN_IF_HIDDEN)
        middle.Add(_stacked((top, 0), ((1, 4), 0), (plots, 1), (self.cut, 0)), 1, wx.EXPAND)
        whole = wx.BoxSizer()
        rows = _stacked((middle, 1), ((1, 6), 0), (self._status, 0), ((1, 3), 0), (last_row, 0))
        whole.Add(rows, 1, wx.EXPAND | wx.ALL, MARGIN)
        self._panel.SetSizer(whole)
        size, room = self.FromDIP(wx.Size(*SIZE)), wx.GetClientDisplayRect().GetSize()
        least = self.FromDIP(wx.Size(*LEAST_SIZE))
        for each in (size, least):
            each.DecTo(room)
        self.SetMinSize(least)
        self.SetSize(size)
        self.Centre()

    def _bind_keys(self, actions: dict[str, Callable[[], None]]) -> None:
        def press(event: Any) -> None:
            action = actions.get(chr(event.GetUnicodeKey()))
            if action and event.GetModifiers() == wx.MOD_CONTROL:
                action()
            else:
                event.Skip()

        self.Bind(wx.EVT_CHAR_HOOK, press)


def _stacked(*parts: tuple[Any, int]) -> Any:
    """Take controls or sizers, each with its share of the spare height."""
    sizer = wx.BoxSizer(wx.VERTICAL)
    for part, share in parts:
        sizer.Add(part, share, wx.EXPAND)
    return sizer
