"""Settings and habits of the user's machine that must not change a map."""

import ast
import json
import math
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from grass_geostat.runtime.blas_settings import openblas_core_type
from textbook import MODEL


@pytest.fixture
def data(grass, generator):
    places, values = textbook.scatter(generator, 20)
    grass.points(places, v=values)
    return places, values


def at_start(grass, code):
    """Have the modules' Python run this code first."""
    (grass.path / "site").mkdir()
    (grass.path / "site" / "sitecustomize.py").write_text(code)
    grass.environment["PYTHONPATH"] = f"{grass.path / 'site'}:{grass.environment['PYTHONPATH']}"


def stand_in(grass, module, script):
    """Put a shell script in a module's place. `$real` is the module itself."""
    real = shutil.which(module, path=grass.environment["PATH"])
    (path := grass.path / "programs" / module).parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/bash\nset -eo pipefail\nreal='{real}'\n{script}\n")
    path.chmod(0o755)
    grass.environment["PATH"] = f"{path.parent}:{grass.environment['PATH']}"
    return path


def test_a_matplotlibrc_is_set_aside(grass, data):
    grass.is_cold = True
    (grass.folder / "matplotlibrc").write_text("text.usetex: True\n")
    grass.kriging(model=MODEL, output="e", fileformat="png")
    assert (grass.folder / "variogram_final.png").exists()


def test_a_plot_that_fails_does_not_cost_the_maps(grass, data):
    grass.environment["MPLBACKEND"] = "misspelt"  # with which Matplotlib cannot be imported
    (grass.folder / "old.png").write_text("an older plot")
    grass.nnstat("--o", output="o", plot="old.png")
    assert "Cannot draw <old.png>" in grass.messages and len(grass.table("o")["nn_cat"]) == 20
    assert [path.read_text() for path in grass.folder.iterdir()] == ["an older plot"]
    grass.kriging(model=MODEL, output="e", report="r.html", fileformat="png")
    assert "Cannot draw <r.html>" in grass.messages and np.ptp(grass.raster("e")) > 0


def test_nprocs_holds_for_any_blas_and_for_openmp(grass, data):
    """An OpenBLAS that was built with OpenMP has as many threads as OpenMP reports."""
    pytest.importorskip("threadpoolctl")
    grass.environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "7")
    at_start(
        grass,
        """import atexit, ctypes, pathlib
@atexit.register
def count_threads():
    import threadpoolctl
    ctypes.CDLL("libgomp.so.1")
    pools = {(each["user_api"], each["num_threads"]) for each in threadpoolctl.threadpool_info()}
    pathlib.Path("threads").write_text(repr(pools))""",
    )
    grass.kriging(model=MODEL, nprocs=1)
    assert ast.literal_eval((grass.folder / "threads").read_text()) == {("blas", 1), ("openmp", 1)}


@pytest.mark.parametrize("chosen", [None, "Nehalem"])
def test_openblas_uses_the_processors_instructions_unless_the_user_chose(grass, data, chosen):
    """NumPy finds the instructions by itself, and threadpoolctl asks the loaded OpenBLAS."""
    libraries = pytest.importorskip("threadpoolctl").threadpool_info()
    features = pytest.importorskip("numpy.core._multiarray_umath").__cpu_features__
    if not features.get("AVX2") or all(each["internal_api"] != "openblas" for each in libraries):
        pytest.skip("needs OpenBLAS and AVX2")
    grass.environment.pop("OPENBLAS_CORETYPE", None)
    grass.environment |= {"OPENBLAS_CORETYPE": chosen} if chosen else {}
    at_start(
        grass,
        """import atexit, pathlib
@atexit.register
def name_kernels():
    from threadpoolctl import threadpool_info
    names = {each.get("architecture") for each in threadpool_info()} - {None}
    pathlib.Path("kernels").write_text(" ".join(names))""",
    )
    grass.kriging(model=MODEL)
    suited = {"SkylakeX"} if features["AVX512_SKX"] else {"Haswell", "Zen"}
    assert (grass.folder / "kernels").read_text() in ({chosen} if chosen else suited)


@pytest.mark.parametrize(
    ("processor", "expected"),
    [
        ("GenuineIntel avx fma avx2 avx512f avx512dq avx512cd avx512bw avx512vl", "SkylakeX"),
        ("AuthenticAMD avx fma avx2 avx512f avx512dq avx512cd avx512bw avx512vl", "SkylakeX"),
        ("GenuineIntel avx fma avx2 avx512f avx512cd avx512er", "Haswell"),  # Xeon Phi
        ("GenuineIntel avx fma avx2 avx_vnni", "Haswell"),
        ("GenuineIntel avx avx2", None),  # a virtual machine may hide any instruction
        ("AuthenticAMD avx fma avx2", None),
        ("Features : fp asimd sve", None),
        ("", None),
    ],
)
def test_openblas_is_given_no_instructions_that_the_processor_lacks(processor, expected):
    assert openblas_core_type(processor) == expected


@pytest.mark.parametrize("table", ["main.wells", '"wells"'])
def test_generated_columns_and_a_table_named_in_sql(grass, data, table):
    with grass.database() as connection:
        connection.executescript(
            "CREATE TABLE wells (cat INTEGER, v DOUBLE PRECISION, "
            "twice DOUBLE PRECISION GENERATED ALWAYS AS (2 * v) STORED, "
            "name TEXT GENERATED ALWAYS AS ('well ' || cat) VIRTUAL, untyped AS (v + 1));"
            "INSERT INTO wells SELECT * FROM p_1"
        )
    link = grass.path / "vector" / "p" / "dbln"
    link.write_text(link.read_text().replace("|p_1|", f"|{table}|"))
    estimates = grass.estimates(icolumn="twice", model=MODEL, points="p", where="untyped < 99")[0]
    copied = grass.table("result")
    assert_allclose([estimates, copied["twice"]], [2 * data[1]] * 2)
    assert_allclose(copied["untyped"], data[1] + 1)
    assert grass.records("result")["name"][:2] == ["well 1", "well 2"]


def test_vector_maps_stay_though_grass_is_set_to_make_temporary_ones(grass, data):
    grass.environment["GRASS_VECTOR_TEMPORARY"] = "keep"
    assert_allclose(grass.estimates(model=MODEL, points="p")[0], data[1])
    grass.environment["GRASS_VECTOR_TEMPORARY"] = "delete"
    grass.nnstat(output="o", window_output="window")
    assert len(grass.records("o")["nn_cat"]) == 20
    assert "areas=1" in grass.run("v.info", "-t", map="window")


def test_a_huge_region_is_refused_before_any_room_is_claimed(grass, data, monkeypatch):
    start, grass.is_cold = subprocess.Popen, True

    def limit():  # so that even a job that tried could claim no more than a megabyte
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: start(*a, **k, preexec_fn=limit))
    side = math.isqrt(shutil.disk_usage(grass.path).free // (8 * 100))  # a hundred maps would fit
    grass.run("g.region", rows=side, cols=side)
    message = grass.refusal(model=MODEL, output="e", simulations=999)
    assert f"{side**2:,} cells" in message and "1000 maps" in message
    grass.run("g.region", rows=8, cols=10)
    grass.run("r.mapcalc", expression="MASK = 1")
    grass.run("g.region", rows=10**6, cols=10**6)
    for message in (
        grass.refusal(output="e"),
        grass.refusal(),  # the validation reads the mask
        grass.fails("v.nnstat", input="p", heatmap="h"),
    ):
        assert "1,000,000,000,000 cells" in message and "g.region" in message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_what_a_stopped_job_made_is_removed_then_or_by_the_next_run(grass, data, number):
    def traces():
        with grass.database() as connection:
            tables = connection.execute("SELECT name FROM sqlite_master").fetchall()
        paths = [*grass.path.rglob("*"), *grass.folder.rglob("*")]
        return {path for path in paths if path.is_file() or "geostat" in path.name} | set(tables)

    # The last module before the renaming has made a temporary file, as r.in.bin does, and waits.
    usual, waiting = grass.environment["PATH"], grass.path / "waiting"
    wait = f"g.tempfile pid=$$; echo $$ > '{waiting}.new'; mv '{waiting}'{{.new,}}; exec sleep 60"
    stand_in(grass, "v.in.ascii", f'"$real" "$@"; if [[ $* == *_[1-9]\\ * ]]; then {wait}; fi')
    before = traces()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    outputs = {"output": "e", "save_model": "m.json", "points": "p", "points_output": "o"}
    job = grass.start("v.kriging", input="p", icolumn="v", model=MODEL, next_sites="n", **outputs)
    while not waiting.exists():
        assert job.poll() is None, job.communicate()
        time.sleep(0.02)
    module = int(waiting.read_text())
    waiting.unlink()
    grass.environment["PATH"], during = usual, traces()
    assert len(during - before) > 10
    if number == signal.SIGKILL:
        grass.nnstat()
        assert traces() == during  # a job that is still running keeps its files
    job.send_signal(number)
    job.communicate()
    if number == signal.SIGKILL:
        os.kill(module, signal.SIGKILL)
        for path in grass.path.glob(f".tmp/*/{module}.*"):  # had it ended by itself, it would
            path.unlink()
        assert len(traces() - before) > 10
        grass.nnstat()
    assert job.returncode and traces() == before


@pytest.mark.parametrize(
    ("module", "package"),
    [("v.kriging", "grass"), ("v.nnstat", "grass"), ("v.nnstat", "numpy"), ("v.nnstat", "scipy")],
)
def test_ctrl_c_while_a_package_loads_prints_no_traceback(grass, data, module, package):
    at_start(
        grass,
        f"""import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
class Pressing:
    def __set_name__(self, *_):  # up to 3.11, Python turns any error here into a RuntimeError
        signal.raise_signal(signal.SIGINT)
def press(event, arguments):
    if event == "import" and arguments[0].partition(".")[0] == "{package}":
        if "{package}" == "scipy":
            type("Owner", (), dict(part=Pressing()))
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)""",
    )
    job = grass.start(module, input="p")
    messages = str(job.communicate()[1])
    assert "Traceback" not in messages
    assert job.returncode == -signal.SIGINT if package == "grass" else "Stopped" in messages


def test_a_damaged_vector_map_is_named(grass, data):
    path = grass.path / "vector" / "p" / "coor"
    whole, record = path.read_bytes(), 29  # bytes
    for content in (whole[: -5 * record], whole[:-record] + b"\x0b" + whole[1 - record :]):
        path.write_bytes(content)  # with five points lost, and with one turned into a line
        assert "is damaged. Import it again" in grass.refusal(model=MODEL)


def test_wrong_numbers_in_a_model_are_named(grass, data):
    grass.kriging(model=MODEL, save_model="m.json")
    stored = json.loads((grass.folder / "m.json").read_text())
    (grass.folder / "m.json").write_text(json.dumps(stored | {"mean": [1]}))
    assert '"mean" must be null or a number' in grass.refusal(load_model="m.json")
    message = grass.refusal(model="spherical(psill=1e308, range=9)")
    assert "psill=<1e308> in the spherical term is too large" in message


def test_the_forms_of_grass_8_5(globe, generator):
    """Two of GRASS's modules are made to take only the arguments that 8.5 has not deprecated."""
    grass, base = globe, Path(globe.environment["GISBASE"])
    places, values = textbook.scatter(generator, 20)
    grass.points(places / 100, v=values)
    expected = grass.kriging(model="linear(1)")["crossvalidation"]
    with (grass.path / "vector" / "p" / "dbln").open("a") as links:
        links.write("# so that v.db.connect must read the links\n")
    if (base / "etc" / "VERSIONNUMBER").read_text()[:3] < "8.5":
        (newer := grass.path / "grass85" / "etc").mkdir(parents=True)
        for path in {*base.iterdir(), *base.glob("etc/*")} - {base / "etc"}:
            (newer.parent / path.relative_to(base)).symlink_to(path)
        (newer / "VERSIONNUMBER").unlink()
        (newer / "VERSIONNUMBER").write_text("8.5.0 exported\n")
        grass.environment["GISBASE"] = str(newer.parent)
        stand_in(grass, "g.proj", '[[ $* == *-pf*format=proj4* ]]; exec "$real" -jf')
        stand_in(
            grass,
            "v.db.connect",
            r"""[[ $* == *-p*format=csv* ]]; separator=$'\x1f'
            echo layer,layer_name,table,key,database,driver | tr , $separator
            "$real" -g map=p separator=$separator | sed "s,/,$separator," """,
        )
    assert grass.kriging(model="linear(1)")["crossvalidation"] == expected
    for module in ("v.db.connect", "g.proj"):
        script = stand_in(grass, module, "echo 'ERROR: No such flag' >&2; exit 1")
        assert f"{module} failed: No such flag" in grass.refusal(model="linear(1)")
        script.unlink()


def test_points_that_group_thousands_are_not_read_as_decimals():
    places = np.arange(8.0).reshape(4, 2) ** 2
    with pytest.raises(geostat.GeostatError, match=r"could mean 1\.022 or 1022"):
        geostat.fit(places, ["1.022", "1.141", "640", "257"], MODEL)
    assert (
        geostat.fit(places, ["1.022", "1.141", "2", "0"], MODEL).predict(places).estimate[0]
        == 1.022
    )
