"""How fast the window of -e follows a drag: xvfb-run python3 window.py [SAMPLES]"""

import importlib
import sys
import threading
import time
from typing import Any

import common
import numpy as np

import grass_geostat
from grass_geostat.pipeline.block_validation import validate_for
from grass_geostat.pipeline.editing.preview import PreviewRegion
from grass_geostat.pipeline.editing.trials import Trials
from grass_geostat.report.quantity import Quantity
from grass_geostat.window.controller import run_window

sys.path.append(str(common.CHECKOUT / "tests"))
driver = importlib.import_module("window_driver")
DRAGS = 10


def timed_drag(user: Any, factor: float, drawn: dict[str, float]) -> list[float]:
    """Move a handle. Return the seconds to the new curve, to the first preview and to the exact
    one, and the longest that the window did not answer meanwhile."""
    plot = user.frame.variograms
    axes, handle = plot.panels[0], plot.handles[0][1]
    user.move_to(plot, axes, handle.distance, handle.gamma)
    user.act("MouseDown")
    drawn.clear()
    start, stall = time.perf_counter(), 0.0
    user.move_to(plot, axes, factor * handle.distance, handle.gamma)
    user.act("MouseUp")
    while "first" not in drawn or driver.on_main_thread(user.find, "activity"):
        asked = time.perf_counter()
        driver.on_main_thread(time.perf_counter)
        stall = max(stall, time.perf_counter() - asked)
        time.sleep(0.03)
    return [*(drawn[name] - start for name in ("curve", "first", "last")), stall]


def measure() -> None:
    user, drawn, rows = driver.User(), dict[str, float](), []
    user.settle()
    curves, maps = user.frame.variograms.canvas, user.frame.maps.canvas
    blit = curves.blit

    def timed_blit() -> None:
        blit()
        drawn.setdefault("curve", time.perf_counter())

    curves.blit = timed_blit
    maps.mpl_connect("draw_event", lambda _: drawn.setdefault("first", time.perf_counter()))
    maps.mpl_connect("draw_event", lambda _: drawn.update(last=time.perf_counter()))
    work = time.process_time()
    for number in range(DRAGS):
        rows.append(timed_drag(user, 0.7 if number % 2 == 0 else 1.3, drawn))
        user.settle()
    common.print_header("seconds", "curve", "first preview", "exact preview", "longest wait")
    for name, figures in (("median", np.median(rows, axis=0)), ("worst", np.max(rows, axis=0))):
        common.print_row([name, *(f"{each:.2f}" for each in figures)])
    print(f"\nProcessor time of a drag, all told: {(time.process_time() - work) / DRAGS:.2f} s")
    user.click("Cancel")


def main() -> None:
    count, generator = int(sys.argv[1]) if sys.argv[1:] else 5000, np.random.default_rng(1)
    places = generator.random((count, 2)) * 1000
    waves = np.cos(places @ generator.standard_t(3, (2, 300)) / 60 + generator.random(300) * 7)
    values = waves.sum(axis=1) / 12 + generator.normal(0, 0.2, count)
    fitted = grass_geostat.fit(places, values)
    print(f"{count} samples, from {fitted.model}")
    trials = Trials(fitted._fitted)
    threading.Thread(target=measure, daemon=True).start()
    region = PreviewRegion(trials.prepared)
    run_window(trials, region, lambda own: validate_for(own, None, None), Quantity("value"))


if __name__ == "__main__":
    main()
