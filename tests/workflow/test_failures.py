"""Whole runs of the command, disturbed in the ways that a batch system disturbs them."""

import contextlib
import errno
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

from addivlib.errors import InputError
from addivlib.workflow import lock, publishing
from addivlib.workflow.plan import FIGURES, RESULT_FILES


def identities(paths):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def results(out):
    return {name: (out / name).read_bytes() for name in RESULT_FILES if (out / name).exists()}


def kill_midway(project):
    """Kill a run once it has finished a shard, having seen a second run refused."""
    shards = project.out / "work" / "first_stage"
    run = subprocess.Popen(
        project.command("--cores", "1"), start_new_session=True, stderr=subprocess.DEVNULL
    )
    try:
        while not list(shards.glob("crossfit*")):
            assert run.poll() is None
            time.sleep(0.02)
        os.killpg(run.pid, signal.SIGSTOP)
        second = project.run()
        assert second.returncode == 2
        assert f"another run is using this folder (process {run.pid} " in second.stderr
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()
    return identities(shards.glob("crossfit*"))


def with_file_limit(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def test_a_run_survives_a_kill_and_a_full_disk(project, tmp_path):
    """One test, as each step needs the finished folder of the step before."""
    project.lean().configure(shards=2)
    undisturbed = project.copy(tmp_path / "undisturbed").configure(shards=1)
    expected = undisturbed.tables(undisturbed.fit())

    finished = kill_midway(project)
    assert len(finished) == 1
    assert results(project.out) == {}
    resumed = project.run("--cores", "2", env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
    assert resumed.returncode == 0, resumed.stderr
    assert resumed.stderr.count("first stage") == 1
    assert identities(finished) == finished
    assert project.tables(project.out) == expected
    jobs = pd.read_csv(project.out / "logs" / "jobs.tsv", sep="\t")
    assert {"first_stage", "inference", "write_report"} <= set(jobs["stage"])
    assert (jobs["threads"] == 1).all()
    assert jobs["peak_mb"].between(20, jobs["requested_mb"]).all()

    written = identities([*project.out.glob("*.*"), *project.out.glob("work/*/*")])
    del written[project.out / ".snakemake"]
    again = project.run()
    assert (again.returncode, again.stdout) == (0, resumed.stdout)
    assert identities(written) == written

    # A limit on file size fails writes as a full disk does: first in a job, then before any.
    before = results(project.out)
    for settings, limit in (({"seed": 2}, 30_000), ({"qc": {"min_maf": 0.1}}, 3_000)):
        full = project.configure(**settings).run("--cores", "1", **with_file_limit(limit))
        assert full.returncode == 1
        assert "the disk is full" in full.stderr
        assert "Traceback" not in full.stderr
        assert results(project.out) == before
        assert not list(project.out.glob("work/*/.*partial*"))


def test_publishing_never_leaves_files_of_two_runs(tmp_path, monkeypatch):
    def fill(folder, text):
        (folder / FIGURES).mkdir(parents=True)
        for name in (*RESULT_FILES, f"{FIGURES}/{text}.png"):
            (folder / name).write_text(text)
        return folder

    def watched(operation):
        def look_first(*arguments, **options):
            files = [out / name for name in RESULT_FILES] + list((out / FIGURES).glob("*"))
            states.append({path.name: path.read_text() for path in files if path.exists()})
            return operation(*arguments, **options)

        return look_first

    out, new, states = fill(tmp_path / "out", "old"), fill(tmp_path / "new", "new"), []
    for name in ("link", "unlink", "rename"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    publishing.publish(new, out)
    assert len(states) > 2 * len(RESULT_FILES)
    for state in states:
        assert len(set(state.values())) <= 1
        assert "run.json" not in state or len(state) == len(RESULT_FILES) + 1
    assert set(results(out).values()) == {b"new"}
    assert os.listdir(out / FIGURES) == ["new.png"]

    shutil.rmtree(out)
    monkeypatch.setattr(os, "link", lambda *_: (_ for _ in ()).throw(PermissionError()))
    publishing.publish(new, out)
    assert results(out) == results(new)


def test_without_file_locks_only_a_certainly_dead_run_is_replaced(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "not supported")

    monkeypatch.setattr(lock.fcntl, "flock", unsupported)
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    path, host = tmp_path / "work" / "lock", socket.gethostname()
    path.parent.mkdir()
    for holder in (f"{host} {os.getpid()}", f"another-{host} {ended.pid}"):
        path.write_text(holder)
        with pytest.raises(InputError, match="another run is using this folder"):
            lock.lock_folder(tmp_path)
    path.write_text(f"{host} {ended.pid}")
    for _ in range(2):
        lock.lock_folder(tmp_path)
        assert path.read_text().split() == [host, str(os.getpid())]
        lock.release_locks()
