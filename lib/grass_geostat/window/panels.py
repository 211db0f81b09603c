"""The smaller panels: the lags, the place of the preview, and the validation's figures."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import wx

from grass_geostat.geometry.axes import Axes
from grass_geostat.pipeline.editing.preview import Cut, PreviewRegion
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.validation.scores import root_mean_square
from grass_geostat.window.controls import TypedField, heading, row, small
from grass_geostat.window.plot import short

LAG_LABELS = {
    "lmax": "up to",
    "lpieces": "number",
    "td": "cone ±°",
    "vmax": "vertical: up to",
    "vpieces": "number",
    "tmax": "in time: up to",
}
VIEWS = {"Level": 2, "West-east": 1, "South-north": 0}  # and the axis at right angles to each
STEPS = 200  # of the slider
SCORES = {
    "Map's error (RMSE)": "To expect at the map's cells. Lower is better.",
    "Leave-one-out RMSE": "Of each sample, estimated from all others",
    "Mean error": "Estimated less measured; near 0 is right",
    "In 90% intervals": "The share of the samples within their intervals; near 90% is right",
    "Mean squared z": "Near 1 is right. Above 1, the standard errors are too small.",
}


class LagPanel(wx.Panel):
    def __init__(self, parent: Any, axes: Axes, take: Callable[[str, str], bool]) -> None:
        super().__init__(parent)
        self._fields, items = {}, [heading(self, "Lags")]
        names = ["lmax", "lpieces", "td", *["vmax", "vpieces"] * ("z" in axes)]
        for name in names + ["tmax"] * ("t" in axes):
            items.append(wx.StaticText(self, label=f"  {LAG_LABELS[name]}"))
            width = 76 if name.endswith("max") else 52
            self._fields[name] = field = TypedField(self, name, width, partial(take, name))
            field.SetToolTip("Empty it to get the default")
            field.SetHint("auto")
            items.append(field)
        self.SetSizer(row(*items))

    def show(self, values: dict[str, float | None]) -> None:
        for name, field in self._fields.items():
            field.show(short(value, 7) if (value := values[name]) else "")


class CutPanel(wx.Panel):
    """Moves the preview through a volume, and through time."""

    def __init__(
        self,
        parent: Any,
        region: PreviewRegion,
        write_time: Callable[[float], str],
        on_move: Callable[[Cut], None],
    ) -> None:
        super().__init__(parent)
        self._region, self._write_time, self._on_move = region, write_time, on_move
        self._cut = region.first_cut
        self._view = wx.Choice(self, choices=list(VIEWS), size=small(self, 124), name="view")
        self._position = wx.Slider(self, maxValue=STEPS, name="position")
        self._time = wx.Slider(self, maxValue=max(len(region.times) - 1, 1), name="time")
        self._labels = [wx.StaticText(self, size=self.FromDIP(wx.Size(n, -1))) for n in (96, 132)]
        self._view.Bind(wx.EVT_CHOICE, self._turn)
        self._position.Bind(wx.EVT_SLIDER, self._slide)
        self._time.Bind(wx.EVT_SLIDER, self._wait)
        sizer, has_times = wx.BoxSizer(), len(region.times) > 0
        controls = self._view, self._position, self._labels[0], self._time, self._labels[1]
        for place, control in enumerate(controls):
            sizer.Add(control, isinstance(control, wx.Slider), wx.ALIGN_CENTER_VERTICAL)
            control.Show(region.is_volume if place < 3 else has_times)
        self.SetSizer(sizer)
        self.Show(region.is_volume or has_times)
        self.show(self._cut)

    def show(self, cut: Cut) -> None:
        region, self._cut = self._region, cut
        if region.is_volume:
            low, high = region.corners[:, cut.axis]
            self._view.SetSelection(list(VIEWS.values()).index(cut.axis))
            self._position.SetValue(round(STEPS * (cut.position - low) / (high - low)))
            digits = 3 + int(np.log10(max(abs(low), abs(high)) / (high - low) + 1))
            self._labels[0].SetLabel(f"{'xyz'[cut.axis]} = {short(cut.position, digits + 1)}")
        if len(region.times):
            self._time.SetValue(int(np.abs(region.times - cut.time).argmin()))
            self._labels[1].SetLabel(f"t = {self._write_time(cut.time)}")

    def _turn(self, event: Any) -> None:
        axis = VIEWS[event.GetString()]
        self._on_move(self._cut._replace(axis=axis, position=self._region.middle(axis)))

    def _slide(self, event: Any) -> None:
        low, high = self._region.corners[:, self._cut.axis]
        self._on_move(self._cut._replace(position=low + (high - low) * event.GetInt() / STEPS))

    def _wait(self, event: Any) -> None:
        times = self._region.times
        self._on_move(self._cut._replace(time=float(times[min(event.GetInt(), len(times) - 1)])))


class ScorePanel(wx.Panel):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        grid = wx.FlexGridSizer(3, 2, 4)
        grid.AddGrowableCol(0)
        grid.AddMany([(heading(self, "Validation"),), (self._cell("Yours"),)])
        grid.Add(self._cell("Automatic"))
        self.columns: tuple[list[Any], list[Any]] = [], []
        for name, tip in SCORES.items():
            grid.Add(label := wx.StaticText(self, label=name))
            label.SetToolTip(tip)
            for column in self.columns:
                column.append(self._cell("…"))
                grid.Add(column[-1])
        self.SetSizer(grid)

    def _cell(self, text: str) -> Any:
        size, style = self.FromDIP(wx.Size(72, -1)), wx.ALIGN_RIGHT | wx.ST_NO_AUTORESIZE
        return wx.StaticText(self, label=text, size=size, style=style)

    def show(self, found: Validations, is_automatic: bool, is_probability: bool) -> None:
        scores, of_map = found.validation.scores(), found.map_error
        rmse = of_map.validation.scores().rmse if of_map else None
        if of_map and is_probability:
            rmse = root_mean_square(of_map.misses)  # as in the job's Brier score
        texts = (
            "none" if rmse is None else short(rmse, 4),
            short(scores.rmse, 4),
            short(scores.me, 2),
            f"{scores.coverage_90:.0%}",
            f"{scores.msdr:.2f}" if scores.msdr < 100 else short(scores.msdr),
        )
        for cell, text in zip(self.columns[is_automatic], texts, strict=True):
            cell.SetLabel(text)
        if not is_automatic:
            self.fade(False)

    def fade(self, is_stale: bool) -> None:
        """Grey the user's figures while they are those of an earlier model."""
        for cell in self.columns[0]:
            cell.Enable(not is_stale)
