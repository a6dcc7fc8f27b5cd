import os
import subprocess
import sys

INNER = "from mec_gym.core.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from mec_gym.core.jit import kernel
from mec_gym_inner import inner
@kernel
def outer():
    return inner()
"""
RECORDS = """
import numpy as np
from mec_gym.core.jit import kernel, record
@kernel
def first(one):
    return one.a
@kernel
def read(records):
    return first(records[0])
def outer():
    return read(np.ones(1, record(a="i8"))) + read(np.ones(1, record(a="i8", b="i8")))
"""


def run(folder, cache):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", "from mec_gym_outer import outer; print(outer())"],
        cwd=folder,
        env=environment | {"XDG_CACHE_HOME": str(cache)},
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), done.stderr


def test_the_cache_is_reused_until_a_kernel_in_another_file_changes(tmp_path):
    (tmp_path / "mec_gym_outer.py").write_text(OUTER)
    (tmp_path / "mec_gym_inner.py").write_text(INNER.format(1))
    value, notice = run(tmp_path, tmp_path / "cache")
    assert (value, notice.count("compiling")) == (1, 1)
    assert run(tmp_path, tmp_path / "cache") == (1, "")
    (tmp_path / "mec_gym_inner.py").write_text(INNER.format(2))
    assert run(tmp_path, tmp_path / "cache")[0] == 2


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "mec_gym_outer.py").write_text(OUTER)
    (tmp_path / "mec_gym_inner.py").write_text(INNER.format(3))
    value, notice = run(tmp_path, tmp_path / "mec_gym_inner.py" / "not-a-folder")
    assert value == 3
    assert "no cache folder is writable" in notice


def test_compiling_for_a_record_and_its_extension_gives_no_warning(tmp_path):
    (tmp_path / "mec_gym_outer.py").write_text(RECORDS)
    value, notice = run(tmp_path, tmp_path / "cache")
    assert value == 2
    assert "Warning" not in notice
