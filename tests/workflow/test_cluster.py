"""A run on a real Slurm. `make test-cluster` starts one."""

import signal
import subprocess
import time

import pytest

pytestmark = pytest.mark.cluster


def queue(*options):
    fields = ["id", "state", "partition", "memory", "minutes", "comment"]
    command = ["squeue", "--noheader", "--format=%i %T %P %m %l %k", *options]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [dict(zip(fields, line.split(), strict=True)) for line in lines]


def test_sigterm_cancels_the_jobs(project):
    command = project.command("--profile", "slurm")
    run = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        while not (jobs := queue("--states=RUNNING")):
            assert run.poll() is None
            time.sleep(0.1)
    finally:
        run.terminate()
    assert "The same command resumes it" in run.communicate(timeout=300)[1]
    (job,) = queue("--states=all", f"--jobs={jobs[0]['id']}")
    assert job["state"] in ("CANCELLED", "COMPLETING")


def test_a_run_with_a_cancelled_job_gives_the_tables_of_a_local_one(project, tmp_path):
    project.configure(methods=["paper"], paper={"subsamples": 4}, permutations=1)
    local = project.copy(tmp_path / "local")
    assert local.run("--cores", "2").returncode == 0

    project.configure(shards=2)
    earlier = queue("--states=all")
    log = tmp_path / "run.log"
    with log.open("w") as file:
        options = ["--profile", "slurm", "--partition", "short"]
        options += ["--", "--default-resources", "mem_mb_per_cpu=1800"]
        run = subprocess.Popen(project.command(*options), stdout=file, stderr=file)
    try:
        while not (running := queue("--states=RUNNING")):
            assert run.poll() is None, log.read_text()
            time.sleep(0.1)
        subprocess.run(["scancel", running[0]["id"]], check=True)
        assert run.wait(timeout=1200) == 0, log.read_text()
    finally:
        run.send_signal(signal.SIGINT)
    assert project.tables(project.out) == local.tables(local.out)

    jobs = sorted(queue("--states=all"), key=lambda job: int(job["id"]))[len(earlier) :]
    cancelled, retried = (job for job in jobs if job["comment"] == running[0]["comment"])
    assert (cancelled["state"], retried["state"]) == ("CANCELLED", "COMPLETED")
    assert int(retried["memory"].rstrip("M")) == 2 * int(cancelled["memory"].rstrip("M"))
    assert int(retried["minutes"].split(":")[0]) == 2 * int(cancelled["minutes"].split(":")[0])
    assert {job["partition"] for job in jobs} == {"short"}
    submitted = {job["comment"].removeprefix("rule_").split("_wildcards")[0] for job in jobs}
    sharded = {"scan_genes", "first_stage", "precision", "stability", "controls"}
    assert submitted == {"prepare", "kinship", "adjust", *sharded}
