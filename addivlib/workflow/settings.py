"""Finding the config when Snakemake is started by hand, or uses the workflow as a module."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from addivlib.config import Config
from addivlib.config.load import validate_config
from addivlib.core.errors import InputError
from addivlib.io.files.yaml import read_mapping
from addivlib.workflow.cache import keys
from addivlib.workflow.locations import ROOT
from addivlib.workflow.session import Session

_INPUTS = {"genotypes", "expression", "phenotypes"}
_USUAL_PLACES = (Path("config/config.yaml"), Path("config.yaml"))
_SNAKEMAKE_KEYS = ("pathvars",)


def open_module(given: dict[str, Any], snakefile: Path, out: Path, conda: bool) -> Session:
    """Return the run that another workflow asks for. Its rules may have yet to make the files."""
    if not given.keys() & _INPUTS:
        cause = "the addiv module is given no genotypes, expression or phenotypes"
        raise InputError(snakefile, cause, "Pass them with the module's `config:` directive.")
    config = validate_config(_own(given), Config, Path(snakefile.name))
    try:
        files = config.files()
    except InputError:
        files = list(dict.fromkeys(_paths(config.model_dump())))
    states = {path: keys.file_state(path) if path.exists() else None for path in files}
    return Session(config, out, states, conda)


def open_main(
    files: list[Path], overrides: dict[str, Any], out: Path, conda: bool
) -> tuple[Session, Path | None]:
    """Return the run, and where to simulate the demo's cohort if no input is configured."""
    # Snakemake's own reading would turn the ID 02003 into a number, so the files are read again.
    layers = {path: read_mapping(path) for path in files or [_usual_file()]}
    settings: dict[str, Any] = {}
    for layer in (*layers.values(), overrides):
        update_config(settings, _own(layer))
    sources = [path for path, layer in layers.items() if "genotypes" in layer]
    source = sources[-1] if sources else next(iter(layers))
    if not settings.keys() & _INPUTS:
        return _open_demo(settings, source, out, conda), out / "cohort"
    config = validate_config(settings, Config, source)
    if not _first_traits(config).exists():
        # Snakemake's users write paths from the working directory, wherever the config is.
        from_here = validate_config(settings, Config, Path(source.name))
        config = from_here if _first_traits(from_here).exists() else config
    return Session(config, out, conda=conda), None


def _first_traits(config: Config) -> Path:
    return (config.phenotypes or config.gwas[0]).path


def _usual_file() -> Path:
    present = [path.absolute() for path in _USUAL_PLACES if path.is_file()]
    named = [path for path in present if read_mapping(path).keys() & _INPUTS]
    if len(named) > 1:
        print(f"Reading {named[-1]}, and not {named[0]}; see --configfile.", file=sys.stderr)
    return named[-1] if named else (present or [ROOT / "config.yaml"])[0]


def _open_demo(settings: dict[str, Any], source: Path, out: Path, conda: bool) -> Session:
    """Plan from a scratch copy of the cohort, so that a preview leaves the result folder alone."""
    from addivlib.simulation import write_cohort

    folder = out.absolute() / "cohort"
    with tempfile.TemporaryDirectory(prefix="addiv-demo-") as scratch:
        path = write_cohort(scratch, "demo")
        simulated = read_mapping(path)
        files = validate_config(simulated, Config, path).files()
        checksums = {folder / file.name: keys.file_key(file) for file in files}
    placed = validate_config(simulated, Config, folder / path.name)
    merged = placed.model_dump(mode="json", exclude_unset=True)
    update_config(merged, settings)
    return Session(validate_config(merged, Config, source), out, checksums, conda)


def _own(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in _SNAKEMAKE_KEYS}


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
