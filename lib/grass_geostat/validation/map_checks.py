"""Warnings about what came out at the targets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grass_geostat.estimator.estimator import Estimates
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.errors import ModelError
from grass_geostat.runtime.wording import agreeing, counted
from grass_geostat.validation.diagnosis import ENOUGH_TO_JUDGE


@dataclass
class Tally:
    """What came out at the targets so far."""

    no_neighbours: int = 0
    stabilized: int = 0
    lowest: float = np.inf
    highest: float = -np.inf

    def add(self, estimates: Estimates) -> None:
        if np.isinf(estimates.estimate).any() or np.isinf(estimates.variance).any():
            raise ModelError(
                "The estimates overflow when they are transformed back. With transform, model "
                "describes the transformed values: lower its sill, or let v.kriging fit it."
            )
        values = estimates.estimate[~np.isnan(estimates.estimate)]
        self.no_neighbours += len(estimates.estimate) - len(values)
        self.stabilized += estimates.stabilized
        if estimates.realizations is not None:
            values = estimates.realizations[~np.isnan(estimates.estimate)]
        self.lowest = float(values.min(initial=self.lowest))
        self.highest = float(values.max(initial=self.highest))


def check_gaps(tally: Tally, kind: str) -> Iterator[str]:
    if tally.no_neighbours:
        yield (
            agreeing(
                tally.no_neighbours,
                "{n} {what}[ is|s are] NULL because [it has|they have] fewer than npmin samples "
                "within radius.",
                what=kind[:-1],
            )
        )
    if tally.stabilized:
        yield (
            f"At {counted(tally.stabilized, kind[:-1])}, the kriging equations were nearly "
            "singular, as samples lie too close together for so smooth a model, and were "
            "stabilized. A small nugget in the model avoids that."
        )


def check_extrapolation(are_outside: Booleans, kind: str) -> Iterator[str]:
    """A few points may well lie outside, but a few cells that do are a region set wrongly."""
    is_judged = len(are_outside) >= ENOUGH_TO_JUDGE or (kind == "cells" and are_outside.all())
    if is_judged and (share := are_outside.mean()) > 0.5:
        yield (
            f"The map is mostly extrapolation: about {share:.0%} of the {kind} lie beyond the "
            "sampled area. Their error rests on the model, and no sample can test it. Use a "
            "region that fits the samples, a mask or boundary, or take samples there."
        )


def check_reach(
    tally: Tally, observed: Floats, is_transformed: bool, has_trend: bool
) -> Iterator[str]:
    """`observed` are the values that the estimates should resemble."""
    low, high = observed.min(), observed.max()
    margin = (high - low) / 2 + 1e-9 * max(abs(low), abs(high))
    if tally.lowest < low - margin or tally.highest > high + margin:
        cause = "A trend, a drift or a smooth model is being extrapolated"
        cause += ", or the transform is too steep" * is_transformed
        remedy = "transform=none, " * is_transformed + "trend=none, " * has_trend
        remedy += "a larger nugget or a mask"
        yield (
            f"The estimates run from {tally.lowest:.6g} to {tally.highest:.6g}, far beyond the "
            f"samples' {low:.6g} to {high:.6g}. {cause}: look at the variance, or use {remedy}."
        )


def check_percents(percents: tuple[float, ...]) -> Iterator[str]:
    if percents and max(percents) < 1:
        given, meant = (",".join(f"{each * times:g}" for each in percents) for times in (1, 100))
        yield (
            f"percentiles={given} asks for the lowest 1% of the possible values, because "
            f"percentiles run from 0 to 100. You may mean percentiles={meant}."
        )


def check_sign(tally: Tally, observed: Floats) -> Iterator[str]:
    if observed.min() >= 0 and tally.lowest < -1e-9 * observed.max():
        yield (
            f"No sample is negative, but estimates go down to {tally.lowest:.4g}. If the quantity "
            "cannot be negative, add limits=0,inf."
        )
