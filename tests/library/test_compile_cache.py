"""Compiled kernels follow an upgrade, and survive a damaged cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import grass_geostat
from grass_geostat.runtime.computing import numba_works

KERNEL = """
from package.constants import FACTOR
from package.runtime.compiling import kernel

@kernel
def scaled(value):
    return FACTOR * value
"""


@pytest.mark.skipif(not numba_works(), reason="needs Numba")
def test_a_kernel_follows_a_constant_of_another_file(tmp_path):
    (tmp_path / "package/runtime").mkdir(parents=True)
    shutil.copy(
        Path(grass_geostat.__file__).parent / "runtime/compiling.py", tmp_path / "package/runtime"
    )
    (tmp_path / "package/kernels.py").write_text(KERNEL)

    def run(factor):
        (tmp_path / "package/constants.py").write_text(f"FACTOR = {factor}")
        code = "from package.kernels import scaled as f; print(f(1), len(f.stats.cache_hits))"
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    assert [run(2), run(3), run(3)] == [["2", "0"], ["3", "0"], ["3", "1"]]
    (index,) = tmp_path.glob("cache/*/*.nbi")
    index.write_bytes(b"")
    assert run(3) == ["3", "0"] and index.stat().st_size
