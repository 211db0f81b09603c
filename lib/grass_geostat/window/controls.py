"""The window's fields and buttons. They report what the user did, and show what they are given."""

from collections.abc import Callable
from typing import Any

import wx

ROW_HEIGHT = 26
WRONG = "#b3261e"


def small(window: Any, width: int) -> Any:
    return window.FromDIP(wx.Size(width, ROW_HEIGHT))


def button(parent: Any, label: str, action: Callable[[], Any], tip: str = "") -> Any:
    made = wx.Button(parent, label=label, style=wx.BU_EXACTFIT)
    made.SetMinSize(made.GetBestSize() + made.FromDIP(wx.Size(16, 0)))
    made.SetToolTip(tip)
    made.Bind(wx.EVT_BUTTON, lambda _: action())
    return made


def heading(parent: Any, label: str) -> Any:
    made = wx.StaticText(parent)
    made.SetFont(made.GetFont().Bold())
    made.SetLabelText(label)
    return made


def row(*items: Any, gap: int = 5) -> Any:
    """Lay controls side by side. None is space that stretches."""
    sizer = wx.BoxSizer()
    for item in items:
        if item is None:
            sizer.AddStretchSpacer()
        else:
            sizer.Add(item, 0, wx.ALIGN_CENTER_VERTICAL | wx.RIGHT, gap)
    return sizer


class TypedField(wx.TextCtrl):
    """Hands on its text at Enter, or when it is left. A refused text stays, to be put right."""

    def __init__(self, parent: Any, name: str, width: int, take: Callable[[str], bool]) -> None:
        super().__init__(parent, size=small(parent, width), style=wx.TE_PROCESS_ENTER, name=name)
        self._take, self._shown, self._refused = take, "", ""
        self.Bind(wx.EVT_TEXT_ENTER, lambda _: self.commit())
        self.Bind(wx.EVT_KILL_FOCUS, self._leave)

    def show(self, text: str) -> None:
        self._shown = text
        if self.GetValue() != text:
            self.ChangeValue(text)
        self._colour("")

    def commit(self) -> bool:
        """Tell whether the text is now in force."""
        text = self.GetValue()
        if text == self._shown or self._take(text):
            self._colour("")
            return True
        self._colour(text or " ")
        return False

    def _colour(self, refused: str) -> None:
        if bool(refused) != bool(self._refused):
            self.SetForegroundColour(WRONG if refused else wx.NullColour)
        self._refused = refused

    def _leave(self, event: Any) -> None:
        event.Skip()
        if self and not self.IsBeingDeleted():
            self.commit()


def typed_fields(window: Any) -> list[TypedField]:
    """Return those that can be seen in a window."""
    own = [window] if isinstance(window, TypedField) else []
    children = (each for each in window.GetChildren() if each.IsShown())
    return own + [field for child in children for field in typed_fields(child)]
