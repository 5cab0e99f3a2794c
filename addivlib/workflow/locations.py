"""Where the workflow's own files are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = PACKAGE / "_workflow"
ROOT = _BUNDLED if _BUNDLED.is_dir() else PACKAGE.parent
ENVIRONMENT = ROOT / "envs" / "environment.yaml"


def script_path(stage: str) -> Path:
    return ROOT / "scripts" / f"{stage}.py"
