"""Print pyproject.toml's dependencies, each at its lower bound, and what the tests need.

The Slurm plugin asks for a newer numpy than addiv does, so `lowest.py slurm` prints it apart.
"""

import re
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    text = Path(__file__).parents[1].joinpath("pyproject.toml").read_text(encoding="utf-8")
    settings = tomllib.loads(text)
    project = settings["project"]
    extras = project["optional-dependencies"]
    if sys.argv[1:] == ["slurm"]:
        wanted = [*extras["slurm"], "snakemake-executor-plugin-slurm-jobstep"]
    else:
        wanted = project["dependencies"] + extras["h5ad"] + settings["dependency-groups"]["dev"]
    print(*(re.sub(r">=([^,]+).*", r"==\1", line) for line in wanted))
