"""The start of every job: `python bootstrap.py SCRIPT PLAN LOG OUTPUT [INPUT ...]`.

A job must run the very package that planned it, in a conda environment that lacks addiv too.
Putting the package's parent on the path would bring along whatever is installed beside it.
"""

import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "addivlib", Path(__file__).parents[1] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules[spec.name] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)

    from addivlib.workflow.job import execute

    execute(*map(Path, sys.argv[1:]))
