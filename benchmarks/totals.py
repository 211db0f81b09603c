"""How often the 90% intervals of totals hold the truth: see docs/accuracy.md.

Each site is a complete grid, whose totals are known. The fields come from a Fourier transform,
and so owe nothing to our own simulation.
"""

import argparse
import functools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import common
import numpy as np
from scipy import special

import grass_geostat
from grass_geostat.runtime.arrays import Floats, Integers

Generator = np.random.Generator
FLAT, DEEP = (50, 50), (24, 24, 10)
FIGURES = ("mean", "area above", "total above")


class Site(NamedTuple):
    values: Floats  # of all cells, in the grid's shape
    sampled: Integers
    cutoff: float
    detection_limit: float = -np.inf


def field(generator: Generator, shape: tuple[int, ...]) -> Floats:
    """Return a Matérn field with a sill of 1, and any nugget, range and smoothness."""
    sides = [3 * side for side in shape]
    lengths = generator.uniform(0.05, 0.16) * shape[0] * np.array([1, 1, 0.6][: len(shape)])
    waves = np.meshgrid(*map(np.fft.fftfreq, sides), indexing="ij")
    squared = sum((2 * np.pi * wave * own) ** 2 for wave, own in zip(waves, lengths, strict=True))
    spectrum = (1 + squared) ** -(generator.choice([0.5, 1.0, 1.5]) + len(shape) / 2)
    noise = np.fft.fftn(generator.normal(size=sides)) * np.sqrt(spectrum / spectrum.mean())
    smooth, nugget = np.fft.ifftn(noise).real[tuple(map(slice, shape))], generator.uniform(0, 0.25)
    return np.asarray((1 - nugget) ** 0.5 * smooth + nugget**0.5 * generator.normal(size=shape))


def scattered(generator: Generator, values: Floats) -> Site:
    sampled = generator.choice(values.size, generator.integers(60, 200), replace=False)
    return Site(values, sampled, float(np.quantile(values, generator.uniform(0.65, 0.9))))


def normal(generator: Generator) -> Site:
    return scattered(generator, 50 + 8 * field(generator, FLAT))


def lognormal(generator: Generator) -> Site:
    return scattered(generator, 20 * np.exp(generator.uniform(0.5, 1.3) * field(generator, FLAT)))


def zeros(generator: Generator) -> Site:
    """Rain, with 20% to 55% of the cells dry."""
    latent = field(generator, FLAT)
    wet = np.maximum(latent - np.quantile(latent, generator.uniform(0.2, 0.55)), 0)
    return scattered(generator, 5 * wet ** generator.uniform(1, 2))


def preferential(generator: Generator) -> Site:
    """A first campaign, and then as many samples again around its highest fifth."""
    site = lognormal(generator)
    first = site.sampled[: len(site.sampled) // 2]
    highest = first[np.argsort(-site.values.ravel()[first])[: len(first) // 5]]
    cells = np.array(np.unravel_index(generator.choice(highest, len(first)), FLAT))
    cells += np.rint(generator.normal(0, 2.5, cells.shape)).astype(int)
    second = np.ravel_multi_index(tuple(cells), FLAT, mode="clip")
    return site._replace(sampled=np.union1d(first, second))


def nondetects(generator: Generator) -> Site:
    site = lognormal(generator)
    return site._replace(detection_limit=np.quantile(site.values, generator.uniform(0.2, 0.55)))


def plume(generator: Generator) -> Site:
    """A smooth plume in clean ground: a loose grid of wells, and many more within it."""
    cells, angle = (
        np.argwhere(np.ones(FLAT)) - generator.uniform(15, 35, 2),
        generator.uniform(0, 7),
    )
    turned = cells @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    shape = np.sum((turned / generator.uniform([4, 2], [9, 4])) ** 2, axis=1).reshape(FLAT)
    values = 0.5 + 10 ** generator.uniform(3, 4.5) * np.exp(0.3 * field(generator, FLAT) - shape)
    inside = generator.choice(
        values.size, 35, replace=False, p=np.exp(-shape / 3).ravel() / np.exp(-shape / 3).sum()
    )
    return Site(values, np.union1d(inside, generator.choice(values.size, 30)), 100.0, 1.0)


def holes(generator: Generator) -> Site:
    site = scattered(generator, np.exp(generator.uniform(0.4, 1) * field(generator, DEEP)))
    collars = generator.choice(DEEP[0] * DEEP[1], generator.integers(20, 45), replace=False)
    return site._replace(sampled=(collars[:, None] * DEEP[2] + np.arange(DEEP[2])).ravel())


def terrain_grid() -> Floats:
    from matplotlib import cbook

    path = cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)
    return np.asarray(np.load(path)["elevation"], dtype=float)


def terrain(generator: Generator) -> Site:
    """A window of a real elevation model, with every second cell."""
    heights = terrain_grid()
    row, column = (generator.integers(side - 2 * FLAT[0]) for side in heights.shape)
    return scattered(generator, heights[row::2, column::2][: FLAT[0], : FLAT[1]].astype(float))


KINDS: dict[str, Callable[[Generator], Site]] = {
    each.__name__: each
    for each in (normal, lognormal, zeros, preferential, holes, nondetects, plume, terrain)
}


def trial(kind: str, seed: int) -> Floats:
    """Return, for each of FIGURES, the truth, the estimate and the interval's bounds."""
    site = KINDS[kind](np.random.default_rng([seed, *kind.encode()]))
    values, cells = site.values.ravel(), np.argwhere(np.isfinite(site.values)) * 10.0
    measured = np.where(values < site.detection_limit, np.nan, values)[site.sampled]
    upper = np.where(np.isnan(measured), site.detection_limit, np.nan)
    fitted = grass_geostat.fit(cells[site.sampled], measured, upper=upper, nprocs=1)
    whole, above = fitted.totals(cells, 1, cutoffs=[site.cutoff], seed=seed).rows
    high = values[values > site.cutoff]
    figures = (
        (values.mean(), whole, "mean"),
        (len(high), above, "size"),
        (high.sum(), above, "total"),
    )
    return np.array(
        [[truth, *(row[name + end] for end in ("", "_p5", "_p95"))] for truth, row, name in figures]
    )


def judged(trials: Floats) -> list[str]:
    """Return each figure's coverage, and its intervals' width over that which would hold 90%."""
    truth, estimate, low, high = np.moveaxis(trials, 2, 0)
    needed = np.abs(truth - estimate) / np.where(truth > estimate, high - estimate, estimate - low)
    covered, width = np.mean((low <= truth) & (truth <= high), 0), 1 / np.quantile(needed, 0.9, 0)
    bias = np.mean((estimate - truth) / (high - low) * 2 * special.ndtri(0.95), axis=0)
    return [f"{a:.0%}, {b:.2f}, {c:+.2f}" for a, b, c in zip(covered, width, bias, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--sites", type=int, default=60, help="of each kind")
    parser.add_argument("--first", type=int, default=0, help="seed")
    options, generated = parser.parse_args(), []
    common.print_header("sites", *(f"{each}: cover, width, bias" for each in FIGURES))
    with ProcessPoolExecutor() as pool:
        for kind in options.kinds:
            seeds = range(options.first, options.first + options.sites)
            trials = list(pool.map(functools.partial(trial, kind), seeds))
            common.print_row([kind, *judged(np.array(trials))])
            generated += trials * (kind != "terrain")
    if generated:
        common.print_row([f"all {len(generated)} generated", *judged(np.array(generated))])


if __name__ == "__main__":
    main()
