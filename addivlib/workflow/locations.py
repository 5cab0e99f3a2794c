"""Where the workflow's own files are, in a checkout and in an installed wheel."""

import shlex
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = PACKAGE / "_workflow"
ROOT = _BUNDLED if _BUNDLED.is_dir() else PACKAGE.parent


def script_command(name: str, python: str = sys.executable) -> str:
    """Return the shell words that run scripts/NAME.py with this very package."""
    words = [python, "-P", str(ROOT / "scripts" / f"{name}.py")]
    if ROOT != _BUNDLED:
        # Snakemake imports a checkout's package whether or not that is the installed one.
        words = ["env", f"PYTHONPATH={ROOT}", *words]
    return shlex.join(words)
