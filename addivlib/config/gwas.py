"""An entry of the config's `gwas`: a trait that is known from summary statistics."""

from pathlib import Path

from pydantic import Field

from addivlib.config.inputs import InputPath
from addivlib.io.files.source import require_file
from addivlib.io.gwas.options import GwasOptions, sidecar_of


class GwasInput(GwasOptions):
    name: str = Field(min_length=1)
    path: InputPath

    def paths(self) -> list[Path]:
        return [self.path, *filter(None, [sidecar_of(self.path)])]

    def files(self) -> list[Path]:
        """Return the files that will be read. Each must exist."""
        return list(map(require_file, self.paths()))
