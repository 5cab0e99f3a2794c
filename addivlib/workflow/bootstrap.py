"""The start of every job: `python bootstrap.py PLAN SCRIPT LOG OUTPUT [INPUT ...]`.

A job must run the very package that planned it, in a conda environment that lacks addiv too.
Putting the package's parent on the path would bring along whatever is installed beside it.
"""

import importlib.util
import os
import signal
import sys

if __name__ == "__main__":
    # Ctrl-C reaches every job too. The command says what happened, so they end in silence.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    spec = importlib.util.spec_from_file_location("addivlib", f"{package}/__init__.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)

    from addivlib.workflow.warm import main

    # Every file is closed by then, and unloading the libraries takes longer than many a job.
    os._exit(main(sys.argv[1:]))
