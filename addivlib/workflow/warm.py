"""Jobs on one machine start as copies of a process that has the libraries loaded.

Loading them takes seconds, which is longer than most jobs work. Snakemake still starts a process
for each job. That hands its arguments and terminal to the warm process, waits for the status, and
takes the copy with it if it is stopped. With no warm process to be had, it does the work itself.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import shutil
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from addivlib.workflow.failures import print_any_name
from addivlib.workflow.locations import PACKAGE, ROOT

_ADDRESS, _SERVE = "ADDIV_WARM_SOCKET", "--serve"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# What the scripts import only once they need it.
_LATE_IMPORTS = (
    "pyarrow.parquet",
    "pyarrow.dataset",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "numba.np.arraymath",
)


def start_warming() -> None:
    """Offer a warm process to the jobs that this one starts, for as long as it lives."""
    # Elsewhere, system libraries do not survive being copied.
    if sys.platform != "linux" or _ADDRESS in os.environ:
        return
    folder = tempfile.mkdtemp(prefix="addiv-")  # Only its owner can enter it.
    os.environ[_ADDRESS] = f"{folder}/jobs"
    command = [sys.executable, "-P", str(PACKAGE / "workflow" / "bootstrap.py"), _SERVE]
    quiet = subprocess.DEVNULL
    server = subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | _ONE_THREAD
    )
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    atexit.register(server.kill)


def main(words: list[str]) -> int:
    """Run the job that the words name, and return its exit status."""
    print_any_name()
    if words == [_SERVE]:
        _serve(os.environ[_ADDRESS])
    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(os.environ.get(_ADDRESS, os.devnull))
        except OSError:
            return _execute(words)
        socket.send_fds(link, [b"\0"], [1, 2])
        link.sendall(json.dumps([os.getcwd(), dict(os.environ), words]).encode() + b"\n")
        if status := link.recv(1):
            return status[0]
    print("Error: the job was killed, most often for lack of memory.", file=sys.stderr, flush=True)
    return 1


def _execute(words: list[str]) -> int:
    from addivlib.workflow.job import execute

    return execute(*map(Path, words))


def _serve(address: str) -> None:
    for script in sorted((ROOT / "scripts").glob("*.py")):
        runpy.run_path(str(script))
    for name in _LATE_IMPORTS:
        importlib.import_module(name)
    gc.freeze()  # Or each copy's collector would touch, and so duplicate, every page.
    with _Server(address, _Copy) as server:
        server.serve_forever()


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = request_queue_size = 4096
    _parent = os.getppid()

    def service_actions(self) -> None:
        super().service_actions()
        if os.getppid() != self._parent:
            shutil.rmtree(os.path.dirname(os.environ[_ADDRESS]), ignore_errors=True)
            os._exit(0)


class _Copy(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        for stream, given in enumerate(socket.recv_fds(self.request, 1, 2)[1], start=1):
            os.dup2(given, stream)
        folder, environment, words = json.loads(self.rfile.readline())
        os.chdir(folder)
        os.environ.update(environment)
        threading.Thread(target=self._end_with_job, daemon=True).start()
        self.request.sendall(bytes([_execute(words)]))

    def _end_with_job(self) -> None:
        self.request.recv(1)
        os._exit(1)
