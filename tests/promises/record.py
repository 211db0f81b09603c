"""Record what a release gives, in tests/data/release_VERSION, for the tests beside this file.

    python3 tests/promises/record.py CHECKOUT_OF_THE_RELEASE

A record holds its own samples and command lines, so the jobs here may grow with the modules.
Record a release once. Edit its record only where a wrong result has been corrected.
"""

import argparse
import importlib
import json
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import grass_project
from promises import command_lines, jobs, public_library
from promises.public_library import LAYERED, PLANE, TIMED
from promises.releases import RELEASES, Release, mapset_of

WELLS = "v.kriging input=wells icolumn=v"
HOLES = "v.kriging input=holes icolumn=v zcolumn=z"
ROCKS = "v.kriging input=wells icolumn=rock kind=category"
STATIONS = "v.kriging input=holes icolumn=v tcolumn=date"
AT_TARGETS = "points=targets points_output=result --overwrite format=json"
FITTED = "model='nugget() + exponential()'"

# Each model file's options for both writing and loading, and those for writing only.
# Features share a file, because each run takes a second.
MODEL_FILES = {
    "plain": (WELLS, ""),
    "3d_log_trend": (HOLES, f"model='{LAYERED}' transform=log trend=x,z"),
    "boxcox_drift": (f"{WELLS} drift_columns=w,rock", f"{FITTED} transform=boxcox"),
    "threshold_cokriging": (f"{WELLS} cocolumns=w", f"{FITTED} threshold=5"),
    "errors_limits": (WELLS, f"model='{PLANE} + errors(roughness=0.5, skew=0.2)' limits=3,inf"),
    "errors_whole": (WELLS, f"model='{public_library.PRINTED['errors of a root']}'"),
    "chances": (ROCKS, f"model='{public_library.CLASSES}'"),
    "classes": (ROCKS, ""),
    "scale_topcut": (WELLS, f"model='{PLANE} + scale(power=0.8, field=0.5)' topcut=6"),
    "learned_threshold": (f"{WELLS} drift_columns=w,rock", "threshold=5"),
    "times_score_mean": (
        f"{STATIONS} times=2012-04-13",
        f"model='{TIMED}' transform=normal_score mean=0.1",
    ),
}
# The phases that leave each state, and the last one. No option has its default, and
# nothing is left to fit, so that any loss shows and a better fit does not.
STATES = {
    "after_initial": (
        f"{WELLS} phase=initial lmax=70 lpieces=3 azimuth=30 td=60 estimator=cressie trend=x",
        f"{WELLS} phase=final trend=x "
        "final_function=spherical final_nugget=0.1 final_sill=1 final_range=50",
    ),
    "after_middle": (
        f"{HOLES} phase=initial lmax=70 lpieces=3 vmax=7 vpieces=3",
        f"{HOLES} phase=middle -u hz_function=exponential hz_nugget=0.2 hz_sill=1.2 hz_range=60 "
        "vert_function=gaussian vert_nugget=0.25 vert_sill=0.75 vert_range=6",
        f"{HOLES} phase=final",
    ),
}
GIVEN = {
    "given": f"{WELLS} model='{PLANE}' npmax=12 npmin=2 radius=70 sectors=4 target_error=0.8",
}
# Of these only the keys are held: a release may choose, fit and draw better.
SIMULATED = f"model='{LAYERED}' trend=auto radius=80 vert_radius=8 simulations=2 threshold=5"
KEYS_ONLY = {
    "automatic": f"{WELLS} -c format=json",
    "initial": f"{HOLES} phase=initial azimuth=30 format=json",
    "middle": f"{HOLES} phase=middle -b format=json",
    "simulated": f"{HOLES} {SIMULATED} {AT_TARGETS}",
    "shell": f"{HOLES} -u hz_range=60 vert_range=6 final_function=spherical transform=boxcox "
    "simulations=2 target_error=0.8 points=targets points_output=result --overwrite format=shell",
    "times_shell": f"{STATIONS} model='{TIMED}' format=shell",
    "columns": f"v.kriging input=wells icolumn=v,w model='{PLANE}' format=json",
    "decisions": f"{WELLS} model='{PLANE}' cutoffs=5 next_sites=sites next_count=2 "
    "quantity='Lead [ppm]' --overwrite format=json",
    "nnstat_types": "v.nnstat input=wells type_column=rock simulations=19 format=json",
    "nnstat_shell": "v.nnstat input=holes zcolumn=z simulations=19 format=shell",
}
PATTERN = "v.nnstat input=wells simulations=19 seed=1 format=json"
CLASSIC = "n", "dimensions", "size", "density", "mean_distance", "expected_distance", "ratio", "z"
SCORES = "n", "me", "mae", "rmse", "msdr"
# What a job fills or leaves out as it chooses. Other jobs hold these keys.
OF_A_TREND = "coefficients[]", "coefficient_samples"
CHOSEN = {"automatic": ("anisotropy[]", "trend_tests[]", *OF_A_TREND), "simulated": OF_A_TREND}


def make_samples():
    generator = np.random.default_rng(20140101)

    def table(places, heights):
        x, y = places.T
        smooth = np.sin(x / 15) + np.cos(y / 20) + x / 50 + np.sin(heights / 2) / 2
        v, w = smooth + generator.normal(0, 0.25, (2, len(x)))
        columns = {"x": x, "y": y, "z": heights, "v": 3 + np.exp(v / 2), "w": w}
        return {name: cells.round(2).tolist() for name, cells in columns.items()} | {
            "rock": generator.choice(["clay", "sand"], len(x)).tolist(),
            "date": [f"2012-04-{10 + height:.0f}" for height in heights],
        }

    def scatter(count):
        return generator.random((count, 2)) * 100

    wells = table(scatter(40), np.zeros(40))
    holes = table(np.repeat(scatter(10), 4, axis=0), np.tile([1.0, 3, 5, 7], 10))
    return {
        "wells": {name: wells[name] for name in ("x", "y", "v", "w", "rock")},
        "holes": {name: holes[name] for name in ("x", "y", "z", "v", "date")},
        "targets": table(scatter(4), np.array([2.0, 3, 4, 6])),
    }


def record_interfaces(grass):
    found = {}
    for module in grass_project.OURS:
        interface = command_lines.describe(grass, module)
        keys = command_lines.meanings(interface["options"])
        found[module] = interface | {"respelled": command_lines.respellings(grass, module, keys)}
    return found


def store_files(grass, release):
    """Keep what the release stores, and return the jobs that open it."""
    found = {}
    for name, (start, options) in MODEL_FILES.items():
        jobs.clear(grass)
        writer = f"{start} {options} save_model=model.json"
        jobs.run_line(grass, writer)
        (release.folder / name).mkdir()
        shutil.copy(grass.folder / "model.json", release.folder / name)
        found[name] = {"command": f"{start} load_model=model.json {AT_TARGETS}"}
    for name, (first, *others, last) in STATES.items():
        jobs.clear(grass)
        for line in (f"{first} report={jobs.REPORT}", *others):
            jobs.run_line(grass, line)
        (folder := release.folder / name / "state").mkdir(parents=True)
        for path in (grass.path / "v.kriging").iterdir():
            text = path.read_text().replace(str(grass.folder.resolve()), jobs.FOLDER)
            (folder / path.name).write_text(text)
        found[name] = {"command": f"{last} format=json"}
    # What an earlier release stored just so is held by that one's record.
    for name in [name for name in found if name in MODEL_FILES]:
        stored = [each.folder / name / "model.json" for each in (*RELEASES, release)]
        *earlier, own = (path.read_text() for path in stored if path.is_file())
        if own in earlier:
            shutil.rmtree(release.folder / name)
            del found[name]
    return found


def record_jobs(grass, release):
    """Return the jobs with their numbers, and the jobs that have each key."""
    found = store_files(grass, release)
    found |= {name: {"command": f"{line} {AT_TARGETS}"} for name, line in GIVEN.items()}
    found |= {name: {"command": line} for name, line in (KEYS_ONLY | {"nnstat": PATTERN}).items()}
    keys = defaultdict(list)
    for name, job in found.items():
        results = jobs.run_job(grass, release, name, job)
        for path, kind in jobs.key_types(results):
            # A job may come to need no warning.
            if path != "warnings[]" and not path.startswith(CHOSEN.get(name, ())):
                keys[f"{path} {kind}"].append(name)
        if name == "nnstat":
            job["results"] = {key: results[key] for key in CLASSIC}
        elif name not in KEYS_ONLY:
            job["results"] = {key: results[key] for key in ("n", "trend", "mean", "transform")}
            job["results"]["crossvalidation"] = {
                key: results["crossvalidation"][key] for key in SCORES
            }
        if name in STATES:
            job["results"] |= {key: results[key] for key in ("model", "directions", "variograms")}
        elif name in MODEL_FILES | GIVEN:
            job["points"] = jobs.estimates(grass)
    return found, {key: " ".join(names) for key, names in sorted(keys.items())}


def layout(value, depth, indent=""):
    """Return JSON with one line for each entry at this depth: small, yet fit for a diff."""
    if not (depth and isinstance(value, dict) and value):
        return json.dumps(value, allow_nan=False)
    lines = [
        f"{indent} {json.dumps(key)}: {layout(item, depth - 1, indent + ' ')}"
        for key, item in value.items()
    ]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def record(release, geostat, folder):
    def write(name, content, depth):
        short = json.loads(
            json.dumps(content), parse_float=lambda text: float(f"{float(text):.12g}")
        )
        (release.folder / f"{name}.json").write_text(layout(short, depth) + "\n")

    write("samples", make_samples(), 2)
    results = public_library.results(geostat, release.read("samples"))
    write("library", {"names": public_library.describe(geostat), "results": results}, 2)
    (folder / "work").mkdir()
    project = grass_project.create_project(folder / "project", "XY")
    grass = mapset_of(release, project, folder / "work")
    write("interfaces", record_interfaces(grass), 3)
    found, keys = record_jobs(grass, release)
    write("jobs", found, 2)
    write("keys", keys, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    checkout = parser.parse_args().checkout.resolve()
    if not (checkout / "lib" / "grass_geostat").is_dir():
        parser.error(f"{checkout} is no checkout of this project")
    grass_project.CHECKOUT = checkout
    sys.path.insert(0, str(checkout / "lib"))
    geostat = importlib.import_module("grass_geostat")
    release = Release(geostat.__version__)
    if release.folder.exists():
        parser.error(f"{release} is recorded already, in {release.folder}")
    release.folder.mkdir()
    try:
        with tempfile.TemporaryDirectory() as folder:
            record(release, geostat, Path(folder))
    except BaseException:
        shutil.rmtree(release.folder)  # half a record would promise too little
        raise


if __name__ == "__main__":
    main()
