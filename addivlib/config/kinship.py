"""The config key that says how the samples are related."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Tag

from addivlib.config.inputs import InputPath
from addivlib.io.files.source import require_file
from addivlib.io.options import TableOptions

_WORDS = ("auto", "genotypes", "none")


class KinshipFile(TableOptions):
    path: InputPath
    sample_list: InputPath | None = None

    def files(self) -> list[Path]:
        """Return every file that will be read. Each must exist."""
        from addivlib.io.kinship.reader import kinship_files

        return [require_file(path) for path in kinship_files(self.path, self.sample_list)]


def _word_or_file(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return {None: "auto", True: "genotypes", False: "none"}[value]
    if isinstance(value, str) and value.lower() in _WORDS:
        return value.lower()
    if isinstance(value, os.PathLike) or (isinstance(value, str) and set(value) & set("./")):
        return {"path": value}
    if not isinstance(value, dict | KinshipFile):
        raise ValueError(f"it should be {', '.join(_WORDS)}, or {{path: FILE}}")
    return value


KinshipChoice = Annotated[
    Annotated[Literal["auto", "genotypes", "none"], Tag("word")]
    | Annotated[KinshipFile, Tag("file")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "file"),
    BeforeValidator(_word_or_file),
]
