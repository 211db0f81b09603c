"""Forests from scikit-learn's trees. Each also predicts every sample without that one's fold."""

import importlib.util
from typing import Any, NamedTuple

import numpy as np

from grass_geostat.geometry.samples import SUBSAMPLE_SEED
from grass_geostat.model.covariates.predictors import Forest
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.covariates.folds import merged

MOST_TREES, FEWEST_TREES, TREE_ROWS = 400, 100, 300_000  # the last for all trees together
IN_BAG, MOST_IN_A_TREE, LEAF, MOST_LEAVES = 0.7, 4000, 2, 500
FEWEST_FEATURES = 4  # that a split with random cuts tries
OUTER_FOLDS, SCREENING_TREES, SCREENING_ROWS = 5, 16, 800
LEAST_IMPORTANCE = 0.07  # of the largest


def has_forests() -> bool:
    return importlib.util.find_spec("sklearn") is not None


class Tree(NamedTuple):
    nodes: Any  # scikit-learn's
    features: Integers  # the columns of the design that it was given
    is_out: Booleans  # the samples that it may predict


class ForestGrower:
    """`design` and `folds` are of all samples, and `weights` and values of those at `rows`."""

    def __init__(
        self, design: Floats, weights: Floats, folds: Integers, rows: Integers, resources: Resources
    ) -> None:
        self._table, self._weights, self._folds, self._rows = (
            design.astype(np.float32),
            weights,
            folds,
            rows,
        )
        self._resources, self._every = resources, np.arange(design.shape[1])
        size = min(int(IN_BAG * len(rows)), MOST_IN_A_TREE)
        self._count, self._leaf = (
            int(np.clip(TREE_ROWS // size, FEWEST_TREES, MOST_TREES)),
            max(LEAF, size // MOST_LEAVES),
        )

    def of_all(self, values: Floats) -> tuple[Forest, Floats]:
        """Grow each tree on a random set of the folds, with all covariates."""

        def grow(seed: int) -> Tree:
            is_in = self._bag(seed)
            return self._grow(seed, values, is_in, self._every, ~is_in, is_random=seed % 2 == 1)

        return self._joined(list(self._resources.map(grow, range(self._count))), values)

    def of_leading(self, values: Floats) -> tuple[Forest, Floats]:
        """Keep idle covariates out. They too are found without the samples that are predicted."""
        outer = merged(self._folds, OUTER_FOLDS)

        def grow(fold: int) -> list[Tree]:
            is_out = outer == fold
            features = (
                self._leading(values, ~is_out)
                if len(self._every) > FEWEST_FEATURES
                else self._every
            )
            seeds = range(fold, self._count, OUTER_FOLDS)
            return [self._grow(seed, values, ~is_out, features, is_out) for seed in seeds]

        return self._joined(
            [tree for own in self._resources.map(grow, np.unique(outer).tolist()) for tree in own],
            values,
        )

    def _leading(self, values: Floats, is_seen: Booleans) -> Integers:
        """Return the columns whose shuffling clearly raises the error (Breiman, 2001)."""
        rises, scores = np.zeros((SCREENING_TREES, len(self._every))), _scores(values)
        for seed, own in enumerate(rises):
            is_in, generator = self._bag(seed), np.random.default_rng(seed)
            nodes = self._grow(
                seed, values, is_in & is_seen, self._every, is_seen, most=SCREENING_ROWS
            ).nodes
            out = generator.permutation(np.flatnonzero((is_seen & ~is_in)[self._rows]))[
                :SCREENING_ROWS
            ]
            table = self._table[self._rows[out]]
            error = np.sum((_leaves(nodes, table) - scores[out]) ** 2)
            for column in np.unique(nodes.feature[nodes.feature >= 0]):
                kept, table[:, column] = table[:, column].copy(), np.roll(table[:, column], 1)
                own[column] = np.sum((_leaves(nodes, table) - scores[out]) ** 2) - error
                table[:, column] = kept
        mean, doubt = rises.mean(axis=0), 2 * rises.std(axis=0) / np.sqrt(len(rises))
        return np.flatnonzero(
            (mean > np.maximum(doubt, LEAST_IMPORTANCE * mean.max())) | (mean == mean.max())
        )

    def _bag(self, seed: int) -> Booleans:
        count = self._folds.max() + 1
        ranks = np.random.default_rng([SUBSAMPLE_SEED, seed]).permutation(count)
        return np.asarray(ranks[self._folds] < int(IN_BAG * count))

    def _grow(
        self,
        seed: int,
        values: Floats,
        is_in: Booleans,
        features: Integers,
        is_out: Booleans,
        is_random: bool = True,
        most: int = MOST_IN_A_TREE,
    ) -> Tree:
        """Random cuts (Geurts et al., 2006) give smoother effects; the best cuts, sharper ones."""
        from sklearn.tree import DecisionTreeRegressor  # optional, and slow to import

        own = np.flatnonzero(is_in[self._rows] | (not is_in[self._rows].any()))
        own, count = np.random.default_rng(seed).permutation(own)[:most], len(features)
        tree = DecisionTreeRegressor(
            splitter="random" if is_random else "best",
            max_features=max(count // 3, min(count, FEWEST_FEATURES))
            if is_random
            else int(count**0.5),
            min_samples_leaf=self._leaf,
            random_state=seed,
        )
        table = self._table[self._rows[own]].take(features, axis=1)
        return Tree(
            tree.fit(table, _scores(values)[own], self._weights[own], check_input=False).tree_,
            features,
            is_out,
        )

    def _joined(self, trees: list[Tree], values: Floats) -> tuple[Forest, Floats]:
        """scikit-learn grows depth first, so a left child follows its parent."""
        (sums, counts), unit = np.zeros((2, len(self._table))), values.std()
        roots = np.cumsum([0, *(tree.nodes.node_count for tree in trees[:-1])])
        columns = []
        for (nodes, features, is_out), root in zip(trees, roots, strict=True):
            sums[is_out] += unit * _leaves(nodes, self._table[is_out].take(features, axis=1))
            counts += is_out
            is_leaf = nodes.feature < 0
            feature = np.where(is_leaf, -1, features[np.maximum(nodes.feature, 0)])
            value = np.where(is_leaf, unit * nodes.value[:, 0, 0], nodes.threshold)
            columns.append(
                (
                    feature.astype(np.int32),
                    (nodes.children_right + root).astype(np.int32),
                    value.astype(np.float32),
                )
            )
        forest = Forest(roots.astype(np.int32), *map(np.concatenate, zip(*columns, strict=True)))
        return forest, sums / np.maximum(counts, 1)


def _scores(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))


def _leaves(nodes: Any, table: Any) -> Floats:
    return np.asarray(nodes.value[nodes.apply(table), 0, 0])
