import errno
import fcntl
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching, codegen, config

from addivlib.solvers import _compiler

CALLEE = """
from addivlib.solvers.jit import inner
OFFSET = {offset}
@inner
def scaled(x):
    return {factor} * x
"""
CALLER = """
from addivlib.solvers.jit import kernel
from jit_callee import OFFSET, scaled
@kernel
def entry(x):
    return scaled(x) + OFFSET
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Import two modules afresh, as a new job does; give entry(1) and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (tmp_path / "jit_caller.py").write_text(CALLER)

    def call(factor=2, offset=1):
        (tmp_path / "jit_callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
        importlib.invalidate_caches()
        for name in ("jit_callee", "jit_caller"):
            sys.modules.pop(name, None)
        entry = importlib.import_module("jit_caller").entry
        return entry(1), bool(entry.dispatcher.stats.cache_hits)

    return call


def test_a_second_job_loads_what_the_first_compiled(call):
    assert [call(), call()] == [(3, False), (3, True)]


def test_changes_in_another_file_are_noticed(call):
    assert [call()[0], call(factor=5)[0], call(factor=5, offset=2)[0]] == [3, 6, 7]


def test_unlike_processors_share_no_file(call, tmp_path, monkeypatch):
    call()
    before = {path: path.stat().st_ino for path in (tmp_path / "__pycache__").iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(codegen.CPUCodegen, "magic_tuple", lambda self: ("another", "cpu", ""))
        assert call() == (3, False)
    assert {path: path.stat().st_ino for path in before} == before
    assert call() == (3, True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_rebuilt(call, tmp_path, suffix):
    call()
    for path in (tmp_path / "__pycache__").glob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert [call(), call()] == [(3, False), (3, True)]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's setting")
def test_a_read_only_installation_uses_the_users_cache_or_none(call, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # A file in the way stops even root from writing.
    assert [call(), call()] == [(3, False), (3, True)]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    assert [call(), call()] == [(3, False), (3, False)]


def test_what_was_compiled_at_installation_serves_one_who_writes_elsewhere(
    call, tmp_path, monkeypatch
):
    call()
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "own"))
    assert call() == (3, True)
    assert not list((tmp_path / "own").rglob("*.nbc"))
    for path in (tmp_path / "__pycache__").glob("*.nbc"):
        path.write_bytes(path.read_bytes()[:40])
    assert [call(), call()] == [(3, False), (3, True)]


def test_a_full_disk_does_not_stop_the_job(call, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert call() == (3, False)


def test_jobs_that_start_together_leave_a_sound_cache(call, tmp_path):
    (tmp_path / "jit_callee.py").write_text(CALLEE.format(factor=2, offset=1))
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    jobs = [
        subprocess.Popen(
            [sys.executable, "-c", f"from jit_caller import entry; print(entry({x}))"],
            cwd=tmp_path,
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        for x in (1, 0.25)
    ]
    assert [job.communicate()[0].strip() for job in jobs] == ["3", "1.5"]
    assert call() == (3, True)


def test_jobs_that_start_together_compile_once(call, tmp_path):
    (tmp_path / "jit_callee.py").write_text(CALLEE.format(factor=2, offset=1))
    script = "from jit_caller import entry; entry(1); print(len(entry.dispatcher.stats.cache_hits))"
    command = [sys.executable, "-c", script]
    jobs = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(job.communicate()[0]) for job in jobs) == [0, 1]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EAGAIN], ids=["no locks", "never released"])
def test_a_lock_that_cannot_be_had_does_not_stop_the_job(call, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(_compiler, "_PATIENCE", 0.1)
    assert [call(), call()] == [(3, False), (3, True)]


def test_importing_the_solvers_leaves_numba_and_scipy_alone():
    script = "import sys, addivlib.solvers; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)
