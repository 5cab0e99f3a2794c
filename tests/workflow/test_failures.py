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
from pathlib import Path

import pandas as pd
import psutil
import pytest

from addivlib.core.errors import InputError
from addivlib.results.schema import FIGURES, INDIVIDUAL_DATA, RESULT_FILES
from addivlib.workflow.cache import lock, publishing
from addivlib.workflow.cache.seals import SEALS, discard_damaged
from addivlib.workflow.failures import plain_errors
from addivlib.workflow.locations import ROOT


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


def is_job(process):
    with contextlib.suppress(psutil.Error):
        return "first_stage.py" in " ".join(process.cmdline())


@contextlib.contextmanager
def file_size_limit(size):
    """Make writes fail as they do on a full disk, here and in any process started from here."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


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
    assert {"prepare", "adjust", "first_stage", "inference", "write_report"} <= set(jobs["stage"])
    assert (jobs["threads"] == 1).all()
    assert jobs["peak_mb"].between(20, jobs["requested_mb"]).all()

    written = identities([*project.out.glob("*.*"), *project.out.glob("work/*/*")])
    del written[project.out / ".snakemake"]
    again = project.run()
    assert (again.returncode, again.stdout) == (0, resumed.stdout)
    assert identities(written) == written

    before = results(project.out)
    with file_size_limit(30_000):
        full = project.configure(seed=2).run("--cores", "1")
    assert full.returncode == 1
    assert "Error in crossfit, first stage" in full.stderr
    assert "the disk is full" in full.stderr
    assert "Traceback" not in full.stderr
    assert results(project.out) == before
    assert not list(project.out.glob("work/*/.*partial*"))


@pytest.mark.parametrize("short_by", [100, 20_000, 170_000])
def test_a_disk_that_fills_while_the_cohort_is_stored_leaves_no_part_of_it(
    project, capsys, short_by
):
    """numpy lets the last few bytes of a file go missing in silence."""
    expression = 8 * 160 * len(pd.read_csv(project.folder / "truth.tsv"))
    with pytest.raises(SystemExit) as stop, plain_errors(), file_size_limit(expression - short_by):
        project.plan()
    assert stop.value.code == 1
    assert "the disk is full" in capsys.readouterr().err
    assert not list(project.out.glob("work/prepare/*"))


def test_a_mistake_deep_in_a_file_has_status_2_and_is_not_retried(project, shell):
    path = project.lean().folder / "expression.tsv"
    path.write_text(path.read_text().rsplit("\t", 1)[0] + "\thigh\n")
    with pytest.raises(InputError) as refusal:
        project.plan()
    done = project.run("--", "--retries", "2")
    assert done.returncode == 2
    assert done.stderr.count(f"Error: {refusal.value}") == 1
    assert done.stderr.count("reading and quality control") == 1
    assert "restart" not in done.stderr and "Traceback" not in done.stderr
    assert not list(project.out.glob("work/*/*"))

    snakemake = f"snakemake --snakefile '{ROOT / 'Snakefile'}' --cores 1 2>&1"
    assert f"Error: {refusal.value}" in shell(snakemake, project.folder, status=2)


def test_a_file_that_changes_once_the_run_has_begun_is_refused(project):
    session, path = project.session(), project.folder / "genes.tsv"
    path.write_text(path.read_text().replace("Sim", "New"))
    with pytest.raises(InputError, match=r"genes\.tsv: the file changed after the run began"):
        session.preprocess()


@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)], ids=["kill", "^C"]
)
def test_a_signal_ends_the_jobs_and_the_run(project, send, number):
    """A terminal sends Ctrl-C to every process of the run."""
    project.plan()
    run = subprocess.Popen(
        project.command(), stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not (jobs := [p for p in psutil.Process(run.pid).children() if is_job(p)]):
        assert run.poll() is None
        time.sleep(0.05)
    while not list(project.out.glob("logs/first_stage/*")):
        time.sleep(0.02)
    send(run.pid, number)
    said = run.communicate(timeout=120)[1]
    assert "The same command resumes it" in said
    assert "Traceback" not in said and "Error" not in said and "Failed" not in said
    assert run.returncode == 1
    assert not any(job.is_running() for job in jobs)
    assert not list(project.out.glob("work/first_stage/paper*"))


def cut_short(path):
    os.truncate(path, path.stat().st_size // 2)


def blank_a_stretch(path):
    content = path.read_bytes()
    path.write_bytes(content[:200] + bytes(50) + content[250:])


def test_a_rerun_mends_whatever_was_damaged(project):
    def published():
        files = [*project.out.glob("*.tsv"), *project.out.glob("figures/*.png")]
        return {path: path.read_bytes() for path in files}

    project.lean().configure(figures=1).fit("publish")
    before, kept = published(), identities(project.out.glob("work/scan_genes/*"))
    for pattern in ("effects.tsv", "work/inference/*", "work/adjust/*/facts.npz", "work/plan.json"):
        cut_short(next(project.out.glob(pattern)))
    preview = project.run("--", "--dry-run")
    assert "facts.npz: this file of an earlier run is damaged" in preview.stderr
    again = project.run("--cores", "1")
    assert again.returncode == 0, again.stderr
    assert "effects.tsv has changed since it was written" in again.stderr
    assert published() == before
    assert identities(kept) == kept

    session = project.session()
    discard_damaged(project.out)
    assert session.is_finished
    next(project.out.glob("figures/*.png")).unlink()
    discard_damaged(project.out)
    assert not session.is_finished and session.plan.path_of("write_tables").exists()


@pytest.mark.parametrize("damage", [cut_short, blank_a_stretch, Path.unlink])
def test_only_the_job_of_a_damaged_file_is_discarded(fitted, damage):
    """Of each job in turn, the largest file."""
    publishing.prune(plan := fitted.plan())
    outputs = [fitted.out / task.output for task in plan.tasks]
    outputs = [path for path in outputs if path.exists()]
    assert len(outputs) > 15
    while outputs:
        files = [path for path in (outputs[-1], *outputs.pop().rglob("*")) if path.is_file()]
        largest = max(files, key=lambda path: path.stat().st_size)
        # It may be a hard link to another job's file, which would then be damaged too.
        content = largest.read_bytes()
        largest.unlink()
        largest.write_bytes(content)
        damage(largest)
        discard_damaged(fitted.out)
        assert set(fitted.out.glob("work/*/*")) - set(fitted.out.glob(f"{SEALS}/*")) == {*outputs}


def test_a_damaged_manifest_does_not_stop_the_planning(project):
    cut_short(project.plan().path_of("prepare") / "cohort.json")
    session = project.session()
    session.begin()
    lock.release_locks()
    assert not session.is_preprocessed


def test_publishing_never_leaves_files_of_two_runs(tmp_path, monkeypatch):
    def fill(folder, text):
        (folder / FIGURES).mkdir(parents=True)
        (folder / INDIVIDUAL_DATA).mkdir()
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


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EINVAL, 524])
def test_without_file_locks_only_a_certainly_dead_run_is_replaced(tmp_path, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, "not supported")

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
