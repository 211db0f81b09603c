"""The shape of the leading covariates' effects."""

from matplotlib.figure import Figure

from grass_geostat.report.figures import FAINT, INK, label, literal, new_figure
from grass_geostat.report.formats import Summary

MOST_DRAWN, ACROSS, MOST_NAMED = 6, 3, 20


def effects_figure(summary: Summary) -> Figure:
    found = summary["covariates"]
    effects, exponent = found["effects"][:MOST_DRAWN], found["exponent"]
    rows, columns = -(-len(effects) // ACROSS), min(len(effects), ACROSS)
    figure = new_figure(0.8 + 2.6 * columns, 2.4 * rows)
    what = {1: "{}", 0: "log {}"}.get(exponent, "a root of {}").format(summary["quantity"]["name"])
    for place, effect in enumerate(effects):
        axes = figure.add_subplot(
            rows, columns, place + 1, sharey=figure.axes[0] if place else None
        )
        axes.axhline(0, color=FAINT, zorder=0)
        label(
            axes,
            f"{effect['name']} ({effect['importance']:.0%})",
            "",
            f"effect on {what}" * (place % ACROSS == 0),
        )
        if isinstance(effect["at"][0], str):
            steps = range(len(effect["at"]))
            axes.bar(steps, effect["effect"], color=INK)
            names = [literal(each[:14]) * (len(steps) <= MOST_NAMED) for each in effect["at"]]
            axes.set_xticks(steps, names, rotation=40, horizontalalignment="right", fontsize=8)
        else:
            axes.plot(effect["at"], effect["effect"], "o-", color=INK, markersize=3)
            axes.locator_params(axis="x", nbins=4)
    return figure
