"""Run a recorded job, and reduce its results to what is promised."""

import json
import shlex
import shutil

FOLDER = "{folder}"  # stands for the working directory in recorded phase state
REPORT = "report.txt"
EARLIER_REPORT = "What the earlier phases wrote.\n"
TYPES = {
    type(None): "null",
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    list: "list",
    dict: "object",
}


def clear(grass):
    """Remove what another job left, so that jobs can share a mapset in any order."""
    shutil.rmtree(grass.path / "v.kriging", ignore_errors=True)
    shutil.rmtree(grass.path / "vector" / "result", ignore_errors=True)
    with grass.database() as connection:
        connection.execute("DROP TABLE IF EXISTS result")
    for path in grass.folder.iterdir():
        path.unlink()


def run_line(grass, line):
    """Return the JSON results, or the shell variables."""
    module, *words = shlex.split(line)
    output = grass.run(module, *words)
    if "format=shell" in words:
        return dict(word.split("=", 1) for word in shlex.split(output))
    return json.loads(output) if "format=json" in words else None


def run_job(grass, release, name, job):
    """Put in place what the release stored for the job, and run it."""
    clear(grass)
    stored = release.folder / name
    if (stored / "model.json").exists():
        shutil.copy(stored / "model.json", grass.folder)
    for path in stored.glob("state/*"):
        state = grass.path / "v.kriging" / path.name
        state.parent.mkdir(exist_ok=True)
        state.write_text(path.read_text().replace(FOLDER, str(grass.folder.resolve())))
        (grass.folder / REPORT).write_text(EARLIER_REPORT)
    return run_line(grass, job["command"])


def estimates(grass):
    table = grass.table("result")
    return {name: table[name].tolist() for name in ("estimate", "variance")}


def key_types(value, path=""):
    """Return pairs such as ("variograms[].lags[].pairs", "integer")."""
    found = {(path, TYPES[type(value)])} if path else set()
    if isinstance(value, dict):
        for key, item in value.items():
            found |= key_types(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for item in value:
            found |= key_types(item, f"{path}[]")
    return found


def missing_keys(recorded, results):
    """Return the recorded keys that the results lack, or have with another type."""
    found = key_types(results)
    # What did not apply may come to, and a whole number serves any reader of numbers.
    found |= {(path, "null") for path, _ in found}
    found |= {(path, "number") for path, kind in found if kind == "integer"}
    return sorted(recorded - found)
