"""The model's terms and values, as a form."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import wx

from grass_geostat.model.covariance.terms import Term
from grass_geostat.model.text.settings import ScaleTerm
from grass_geostat.pipeline.editing.draft import OF_DIRECTION, ModelDraft
from grass_geostat.pipeline.editing.parameters import Parameter
from grass_geostat.window.controls import TypedField, button, heading, row, small
from grass_geostat.window.plot import short

Change = Callable[[ModelDraft], ModelDraft]
MOST_PARAMETERS = 11
UNITS = {"azimuth": ", ° from east", "dip": ", ° upwards", "roll": ", °"}
TIPS = {
    "psill": "This term's own part of the sill. The nugget is the part at distance 0.",
    "range": "The distance at which the term levels off; with a direction, along the azimuth",
    "minor_range": "The range at right angles to the azimuth",
    "azimuth": "Counter-clockwise from east: 90 is north",
    "dip": "The angle of the main axis above the horizontal",
    "roll": "By how much the axis across is lifted about the main one",
}


class ModelPanel(wx.ScrolledWindow):
    def __init__(
        self,
        parent: Any,
        title: str,
        on_change: Callable[[Change], bool],
        on_select: Callable[[int], None],
    ) -> None:
        super().__init__(parent, style=wx.VSCROLL | wx.TAB_TRAVERSAL)
        self.SetScrollRate(0, 10)
        self._change, self._select, self._number = on_change, on_select, 0
        self._scale: ScaleTerm | None = None
        self._parameters: list[tuple[int, Parameter]] = []
        self._form = wx.FlexGridSizer(3, 2, 6)
        self._form.AddGrowableCol(0)
        self._rows = [self._new_row(0)]
        self._terms = wx.Choice(self, size=small(self, 122), name="term")
        self._terms.Bind(wx.EVT_CHOICE, lambda event: on_select(event.GetSelection() + 1))
        self._family = wx.Choice(self, size=small(self, 100), name="family")
        self._family.Bind(wx.EVT_CHOICE, self._choose_family)
        add = button(self, "Add a term", self._add, "Add a term, for a second scale of variation")
        self._remove = button(self, "Remove it", self._take_away, "Remove this term")
        self._rows += [self._new_row(place) for place in range(1, MOST_PARAMETERS + 1)]
        self._anisotropy = wx.CheckBox(self, label="The range depends on the direction")
        self._anisotropy.Bind(wx.EVT_CHECKBOX, self._switch_anisotropy)
        self._local = wx.CheckBox(self, label="The sill varies over the map")
        self._local.SetToolTip("As the automatic model found: errors are larger where values vary")
        self._local.Bind(wx.EVT_CHECKBOX, self._switch_scale)
        self._lay_out(title, add)

    def _lay_out(self, title: str, add: Any) -> None:
        hold = wx.StaticText(self, label="Hold")
        hold.SetToolTip("A value that is held stays as it is when the rest is fitted")
        nugget = wx.FlexGridSizer(3, 2, 6)
        nugget.AddGrowableCol(0)
        for place, controls in enumerate(self._rows):
            for control in controls:
                (self._form if place else nugget).Add(control, 0, wx.ALIGN_CENTER_VERTICAL)
        term = row(self._terms, gap=4)
        term.Add(self._family, 1, wx.ALIGN_CENTER_VERTICAL)
        column = wx.BoxSizer(wx.VERTICAL)
        (name := heading(self, title)).Wrap(self.FromDIP(250))
        for part in (
            row(name, None, hold, gap=0),
            nugget,
            term,
            self._form,
            row(add, self._remove),
        ):
            column.Add(part, 0, wx.EXPAND | wx.BOTTOM, 4)
        column.AddMany([(self._anisotropy,), (self._local,)])
        self.SetSizer(column)

    def _new_row(self, place: int) -> tuple[Any, TypedField, Any]:
        field = TypedField(self, "", 104, partial(self._type, place))
        hold = wx.CheckBox(self)
        hold.Bind(wx.EVT_CHECKBOX, lambda event: self._hold(place, event.IsChecked()))
        return wx.StaticText(self), field, hold

    def show(self, draft: ModelDraft, number: int, keeps_texts: bool = False) -> None:
        hidden = () if draft.is_anisotropic else OF_DIRECTION
        own = [each for each in draft.parameters(number) if number and each.name not in hidden]
        parameters = [(0, draft.parameters(0)[0]), *((number, each) for each in own)]
        self._scale = draft.settings.scale or self._scale
        is_new = parameters != self._parameters or bool(self._scale) != self._local.IsShown()
        self._parameters, self._number = parameters, number
        for (term, parameter), (_, field, hold) in zip(parameters, self._rows, strict=False):
            if not keeps_texts:
                field.show(short(getattr(draft.term(term), parameter.field), 5))
            hold.SetValue(draft.is_held(term, parameter.field))
        count = len(draft.model.structures)
        _offer(self._terms, [f"Term {n + 1} of {count}" for n in range(count)], number - 1)
        self._families, term_shown = draft.families(), draft.term(number)
        chosen = self._families.index(term_shown.family.name) if number else -1
        _offer(self._family, _family_labels(self._families, term_shown), chosen)
        for control in (self._terms, self._family, self._remove, self._anisotropy):
            control.Enable(number > 0)
        self._anisotropy.SetValue(draft.is_anisotropic)
        self._local.SetValue(draft.settings.scale is not None)
        if is_new:
            self._relabel()

    def _relabel(self) -> None:
        for place, (label, field, hold) in enumerate(self._rows):
            for control in (label, field, hold):
                control.Show(place < len(self._parameters))
            if place < len(self._parameters):
                parameter = self._parameters[place][1]
                label.SetLabel(parameter.label + UNITS.get(parameter.name, ""))
                field.SetName(parameter.label)
                field.SetToolTip(TIPS.get(parameter.name, ""))
                hold.SetName(f"Hold {parameter.label}")
        self._local.Show(self._scale is not None)
        self.FitInside()
        self.Layout()

    def _type(self, place: int, text: str) -> bool:
        if place >= len(self._parameters):
            return True
        number, parameter = self._parameters[place]
        return self._change(lambda draft: draft.with_values(number, {parameter.name: text}))

    def _hold(self, place: int, is_held: bool) -> None:
        number, parameter = self._parameters[place]
        self._change(lambda draft: draft.holding(number, parameter.name, is_held))

    def _choose_family(self, event: Any) -> None:
        name = self._families[event.GetSelection()]
        self._change(lambda draft: draft.with_family(self._number, name))

    def _add(self) -> None:
        if self._change(lambda draft: draft.with_term_added()):
            self._select(self._terms.GetCount())

    def _take_away(self) -> None:
        self._change(lambda draft: draft.without_term(self._number))

    def _switch_anisotropy(self, event: Any) -> None:
        self._change(lambda draft: draft.with_anisotropy(event.IsChecked()))

    def _switch_scale(self, event: Any) -> None:
        scale = self._scale if event.IsChecked() else None
        self._change(lambda draft: replace(draft, settings=replace(draft.settings, scale=scale)))


def _offer(choice: Any, labels: list[str], chosen: int) -> None:
    if choice.GetItems() != labels:
        choice.SetItems(labels)
    if choice.GetSelection() != chosen:
        choice.SetSelection(chosen)


def _family_labels(names: list[str], term: Term) -> list[str]:
    factor = f" × {term.factor.family.name}" if term.factor else ""
    return [name.replace("_", " ") + factor * (name == term.family.name) for name in names]
