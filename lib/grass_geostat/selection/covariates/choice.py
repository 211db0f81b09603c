"""Choose how the covariates enter the mean, by generalized least squares.

On offer are each covariate's own effect, as a line, levels or a curve, and the held-out predictions
of a ridge regression and of a forest. Those are fitted to the values, and again to the values less
the kriged field, which is noise to them; the second forest takes only the leading covariates.
Covariance and choice take turns.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.model.covariates.covariate import Covariate
from grass_geostat.model.covariates.learned import Effect
from grass_geostat.model.covariates.predictors import Forest, Ridge
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.covariates.folds import folds_of
from grass_geostat.selection.covariates.forest import ForestGrower
from grass_geostat.selection.covariates.ridge import fit_ridge
from grass_geostat.selection.covariates.stepwise import Offer, Stepwise
from grass_geostat.selection.plain_covariance import PlainCovariance

MOST_SAMPLES = 20_000  # that the choice is made on
KNOTS, VALUES_PER_KNOT = (4, 7, 11), 3
# Penalties in the deviance. A covariate also pays for being the best of so many (Chen and Chen's
# extended BIC). A curve or a learner must also gain a share of the variance, or a line will do.
OF_COLUMN, OF_BEND, OF_LEARNER, WORTHWHILE = 2.0, 2.0, 4.0, 0.005
# Users can read a covariate's own effect, so learners must beat those by strong evidence.
OF_ANY_LEARNER = 6.0
FEWEST_FOR_LEARNERS = 50
ROUNDS = 2


class MeanChoice:
    """`samples` have only the drift that is fixed. `blocks` are the columns of each covariate."""

    def __init__(
        self,
        samples: Samples,
        covariates: Sequence[Covariate],
        blocks: Sequence[Floats],
        usable: Integers,
        resources: Resources,
    ) -> None:
        self._samples, self._blocks, self._usable, self._resources = (
            samples,
            blocks,
            usable,
            resources,
        )
        self.rows = usable[subsample(len(usable), MOST_SAMPLES)]
        self._items: list[Effect | Ridge | Forest] = []
        self._columns: list[Floats] = []  # of each item, at all samples; a learner's are held out
        for index, (covariate, block) in enumerate(zip(covariates, blocks, strict=True)):
            for effect in _effects_of(index, covariate, block[self.rows]):
                self._items.append(effect)
                self._columns.append(effect.columns(block))
        self.bare = self.covariance = PlainCovariance(samples.take(self.rows), resources)
        self._chosen: list[int] = []
        self.score = 0.0
        for _ in range(ROUNDS):
            if not self._choose():
                break

    @property
    def chosen(self) -> list[Effect | Ridge | Forest]:
        """The effects first."""
        return [self._items[row] for row in self._chosen]

    @property
    def columns(self) -> Floats:
        return np.hstack(
            [self._samples.drift[:, :0], *(self._columns[row] for row in self._chosen)]
        )

    def offer_learners(
        self, groups: Integers | None, with_forest: bool, needs_forest: bool
    ) -> None:
        rows, design = self.rows, np.hstack(self._blocks)
        if not self._items or (
            not needs_forest and (len(self._blocks) < 2 or len(rows) < FEWEST_FOR_LEARNERS)
        ):
            return
        folds = folds_of(self.bare.context, None if groups is None else groups[rows])
        values, errors = self._samples.values[rows], self._samples.error[rows]
        weights = 1 / (errors + values.var())
        nearest = self.bare.context.tree.query(self.bare.context.scaled(self._samples.coordinates))[
            1
        ]
        folds = folds[nearest]
        grower = (
            ForestGrower(design, weights, folds, rows, self._resources) if with_forest else None
        )
        self._add(*fit_ridge(design, values, weights, folds, rows))
        if grower:
            self._add(*grower.of_all(values))
        self._choose(needs_forest)
        # The covariance may hold, as a long range, just what the last learner would explain.
        found = self._chosen, self.covariance, self.score
        if len(self._items) - 1 not in self._chosen:
            self._refit([len(self._items) - 1])
            self._choose(needs_forest)
            if found[2] <= self.score:
                self._chosen, self.covariance, self.score = found
        rest = values - self.covariance.leave_one_out()[1]
        self._add(*fit_ridge(design, rest, weights, folds, rows))
        if grower:
            self._add(*grower.of_leading(rest))
        self._choose(needs_forest)

    def _add(self, learner: Ridge | Forest, held_out: Floats) -> None:
        self._items.append(learner)
        self._columns.append(held_out[:, None])

    def _choose(self, needs_forest: bool = False) -> bool:
        """Choose under the present covariance, and fit that again. Tell if anything changed."""
        rows, covariance, before = self.rows, self.covariance, self._chosen
        fixed = np.column_stack([self._samples.values, self._samples.drift])
        parts = [own[rows] - own[rows].mean(axis=0) for own in (fixed, *self._columns)]
        whitened = covariance.whiten(np.column_stack([np.ones(len(rows)), *parts]))
        first, *others = np.hsplit(whitened, np.cumsum([each.shape[1] for each in parts])[:-1] + 1)
        offers = [self._offer(row, own) for row, own in enumerate(others)]
        search = Stepwise(first[:, 1], np.delete(first, 1, axis=1), offers)
        every = range(len(offers))
        effects = [row for row in every if isinstance(self._items[row], Effect)]
        learners = [row for row in every if row not in effects]
        # Whichever comes first leaves little to the others, so both orders are tried.
        found = [search.improve([], own) for own in (effects, learners) if own]
        found = [*(search.improve(each, every) for each in found), *found] or [[]]

        def score(chosen: list[int]) -> float:
            return search.score(chosen) + self._penalty_of_whole(chosen)

        chosen = min(found, key=score)
        forests = [row for row in learners if isinstance(self._items[row], Forest)]
        if needs_forest and not set(forests) & set(chosen):
            chosen = min((search.improve([row], every, [row]) for row in forests), key=score)
        self.score = score(chosen) + covariance.log_determinant
        if chosen != before:
            self._refit(chosen)
        return chosen != before

    def _penalty_of_whole(self, chosen: list[int]) -> float:
        """Each effect paid for being the best of all covariates. Together they pay only for the
        number of such sets, which is one where all are taken."""
        count, total = (
            sum(isinstance(self._items[row], Effect) for row in chosen),
            len(self._blocks),
        )
        refund = 2 * (count * math.log(total) - math.log(math.comb(total, count)))
        return OF_ANY_LEARNER * (count < len(chosen)) - refund

    def _refit(self, chosen: list[int]) -> None:
        self._chosen = chosen
        samples = replace(self._samples, drift=np.hstack([self.columns, self._samples.drift]))
        self.covariance = PlainCovariance(samples.take(self.rows), self._resources, self.covariance)

    def _offer(self, row: int, columns: Floats) -> Offer:
        item, share = self._items[row], WORTHWHILE * len(columns)
        if not isinstance(item, Effect):
            return Offer(("learner", row), columns, OF_LEARNER + share, must_rise=True)
        penalty = OF_COLUMN * columns.shape[1] + 2 * math.log(len(self._blocks))
        if item.knots:
            penalty += OF_BEND * len(item.knots) + 2 * share
        return Offer(item.covariate, columns, penalty)


def _effects_of(index: int, covariate: Covariate, columns: Floats) -> list[Effect]:
    if not np.ptp(columns, axis=0).any():
        return []
    effects, distinct = [Effect(index)], np.unique(columns)
    for count in KNOTS if covariate.span else ():
        # Halfway between even steps and quantiles, so that long tails get knots and bulk does too.
        shares = np.linspace(0, 1, count)
        knots = (
            np.quantile(distinct, shares)
            + np.interp(shares, [0, 1], np.quantile(distinct, [0.02, 0.98]))
        ) / 2
        knots[[0, -1]] = distinct[[0, -1]]
        if len(distinct) >= VALUES_PER_KNOT * count and np.diff(knots).min() > 0:
            effects.append(Effect(index, tuple(knots.tolist())))
    return effects
