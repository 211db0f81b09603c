"""Run v.kriging -e, and use its window with the display's own mouse and keys.

Usage: window_driver.py STEPS WORD..., inside GRASS and on a display. STEPS is a JSON list, in which
each step is the name of a method of `User` and its arguments. Before each, what the window
shows is printed as a line of JSON.
"""

import json
import os
import runpy
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import Future
from pathlib import Path

import wx

SCRIPT = Path(__file__).resolve().parent.parent / "v.kriging" / "v.kriging.py"
PATIENCE = 120  # seconds


def on_main_thread(function, *arguments):
    result = Future()

    def call():
        try:
            result.set_result(function(*arguments))
        except Exception as error:
            result.set_exception(error)

    wx.CallAfter(call)
    return result.result(PATIENCE)


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def windows_in(window):
    yield window
    for child in window.GetChildren():
        yield from windows_in(child)


class User:
    def __init__(self):
        wait_until(wx.App.IsMainLoopRunning)
        self.frame = on_main_thread(lambda: wx.GetTopLevelWindows()[0])
        self._hands = on_main_thread(wx.UIActionSimulator)

    def find(self, name):
        shown = (each for each in windows_in(self.frame) if each.IsShownOnScreen())
        return next((each for each in shown if name in (each.GetName(), each.GetLabel())), None)

    def settle(self):
        """Wait until the window has been idle for some looks in a row."""
        for _ in range(4):
            time.sleep(0.05)
            wait_until(lambda: not on_main_thread(self.find, "activity"))

    def seen(self):
        texts = {name: self.find(name).GetValue() for name in ("model", "status")}
        scores = [[cell.GetLabel() for cell in each] for each in self.frame.scores.columns]
        return texts | {"scores": scores, "size": list(self.frame.GetSize())}

    def act(self, action, *arguments):
        on_main_thread(getattr(self._hands, action), *arguments)
        time.sleep(0.05)

    def move_to(self, plot, axes, x, y):
        """Take a point in the units of a plot's axes."""

        def on_screen():
            left, up = axes.transData.transform((x, y))
            return plot.canvas.ClientToScreen(round(left), round(plot.figure.bbox.height - up))

        self.act("MouseMove", on_main_thread(on_screen))

    def stroke(self, plot, axes, *points):
        self.move_to(plot, axes, *points[0])
        self.act("MouseDown")
        for point in points[1:]:
            self.move_to(plot, axes, *point)
        self.act("MouseUp")

    def drag(self, panel, term, distance, gamma):
        plot = self.frame.variograms
        start = next(each for each in plot.handles[panel] if each.number == term)
        middle = (start.distance + distance) / 2, (start.gamma + gamma) / 2
        self.stroke(plot, plot.panels[panel], start[1:3], middle, (distance, gamma))

    def turn(self, east, north):
        plot = self.frame.directions
        self.stroke(plot, plot.axes, (0.8, 0), (east, north))

    def pick_outlier(self):
        plot = self.frame.validation
        self.stroke(plot, plot.axes, plot.outliers.get_xydata()[0])

    def click(self, name):
        area = on_main_thread(lambda: self.find(name).GetScreenRect())
        self.act("MouseMove", area.x + area.width // 2, area.y + area.height // 2)
        self.act("MouseClick")

    def type(self, name, text):
        self.click(name)
        self.act("Char", ord("A"), wx.MOD_CONTROL)
        self.act("Text", text.encode())
        self.act("Char", wx.WXK_RETURN)

    def stop(self):
        os.kill(os.getpid(), signal.SIGTERM)

    def photograph(self, path):
        def save():
            area = self.frame.GetScreenRect()
            picture = wx.Bitmap(area.GetSize())
            wx.MemoryDC(picture).Blit(0, 0, *area.GetSize(), wx.ScreenDC(), *area.GetPosition())
            picture.SaveFile(path, wx.BITMAP_TYPE_PNG)

        self.act("MouseMove", 0, 0)
        time.sleep(1)
        on_main_thread(save)


def run(use, words):
    """Call `use` with a `User`, beside the job."""

    def session():
        try:
            use(User())
        except BaseException:
            traceback.print_exc()
            os._exit(3)

    threading.Thread(target=session, daemon=True).start()
    sys.argv = [str(SCRIPT), "-e", *words]
    runpy.run_path(str(SCRIPT), run_name="__main__")


def main():
    steps = json.loads(sys.argv[1])

    def use(user):
        for name, *arguments in steps:
            user.settle()
            print(json.dumps(on_main_thread(user.seen)), flush=True)
            getattr(user, name)(*arguments)

    run(use, sys.argv[2:])


if __name__ == "__main__":
    main()
