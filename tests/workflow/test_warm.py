"""Jobs that start as copies of a warm process."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from addivlib.workflow.locations import PACKAGE
from addivlib.workflow.plan import Plan, Task

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a warm process")

OWNER = """
import os, sys
from addivlib.workflow.warm import start_warming
start_warming()
print(os.environ["ADDIV_WARM_SOCKET"], flush=True)
sys.stdin.read()
"""
SCRIPT = """
import os, sys, time

def main(job):
    print(os.getpid(), "sklearn" in sys.modules, flush=True)
    time.sleep(float(os.environ["PAUSE"]))
"""


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def has_ended(number):
    try:
        return psutil.Process(number).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_copy_does_the_job_and_nothing_outlives_what_started_it(tmp_path):
    task, log = Task("inference", "a", "a job", 1, 1), tmp_path / "log"
    (tmp_path / "plan.json").write_text(Plan(tmp_path, [task]).to_json())
    (tmp_path / "script.py").write_text(SCRIPT)
    owner = subprocess.Popen([sys.executable, "-c", OWNER], stdin=-1, stdout=-1, text=True)
    address = owner.stdout.readline().strip()

    def start(pause, socket=address):
        log.write_text("")
        words = [
            PACKAGE / "workflow" / "bootstrap.py",
            "plan.json",
            tmp_path / "script.py",
            "log",
            task.output,
        ]
        environment = os.environ | {"ADDIV_WARM_SOCKET": socket, "PAUSE": pause}
        job = subprocess.Popen(
            [sys.executable, "-P", *words], cwd=tmp_path, env=environment, stderr=-1, text=True
        )
        wait_until(lambda: log.read_text().count("\n") > 1)
        number, warm = log.read_text().splitlines()[1].split()
        return job, int(number), warm

    try:
        job, worker, warm = start("0", socket=str(tmp_path / "none"))
        assert (job.wait(), worker, warm) == (0, job.pid, "False")
        wait_until(lambda: os.path.exists(address))
        job, worker, warm = start("0")
        assert (job.wait(), worker != job.pid, warm) == (0, True, "True")
        job, *_ = start("no number")
        assert (job.wait(), "Error in a job: ValueError" in job.stderr.read()) == (1, True)

        job, worker, _ = start("600")
        job.kill()
        wait_until(lambda: has_ended(worker))
        job, worker, _ = start("600")
        os.kill(worker, signal.SIGKILL)
        assert (job.wait(), "was killed" in job.stderr.read()) == (1, True)
        (server,) = psutil.Process(owner.pid).children()
    finally:
        owner.kill()
    wait_until(lambda: has_ended(server.pid))
    assert not os.path.exists(os.path.dirname(address))
