"""The control file of an R/qtl2 bundle, and the tables that it names."""

import posixpath
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from addivlib.core.errors import InputError
from addivlib.io.files.source import (
    ZIP_MAGIC,
    File,
    ZipMember,
    first_bytes,
    require_file,
    zip_members,
)
from addivlib.io.files.yaml import read_mapping
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables.numbers import is_missing
from addivlib.io.tables.sizes import check_declared_size
from addivlib.io.tables.table import Table, open_table

_TABLES = ("geno", "gmap", "pmap", "pheno", "covar", "sex")


@dataclass(frozen=True)
class Bundle:
    file: File
    settings: dict[str, Any]

    def text(self, key: str) -> list[str]:
        """Return a setting that is one piece of text or a list of them."""
        value = self.settings.get(key)
        items = value if isinstance(value, list) else [] if value is None else [value]
        if not all(isinstance(item, str | None) for item in items):
            raise self.error(f"`{key}` should be text or a list of text")
        return [item or "" for item in items]

    def mapping(self, key: str) -> dict[str, str]:
        value = self.settings.get(key) or {}
        if not isinstance(value, dict) or not all(isinstance(v, str) for v in value.values()):
            raise self.error(f"`{key}` should map codes to their meanings")
        return value

    def is_transposed(self, key: str) -> bool:
        flag = "".join(self.text(f"{key}_transposed")).lower()
        if flag not in ("", "true", "yes", "false", "no"):
            raise self.error(f"`{key}_transposed` should be true or false")
        return flag in ("true", "yes")

    def tables(self, key: str, options: TableOptions) -> list[Table]:
        missing = (*self.text("na.strings"), *(options.missing or ()))
        if options.missing == ():  # which must stay empty to say that no number is a code
            missing = tuple(code for code in missing if not is_missing(code))
        if missing or options.missing is not None:
            options = options.model_copy(update={"missing": missing})
        options = options.model_copy(update={"format": "text"})
        comments = tuple(filter(None, self.text("comment.char")))
        tables = [
            open_table(
                self._locate(name),
                options,
                keep=lambda lines: (line for line in lines if not line[1].startswith(comments)),
            )
            for name in self._file_names(key)
        ]
        for table in tables:
            check_declared_size(table, may_grow=False)
        return tables

    def files(self) -> list[Path]:
        if isinstance(self.file, ZipMember):
            return [self.file.archive]
        named = [self._locate(name) for key in _TABLES for name in self._file_names(key)]
        return [self.file, *(file for file in named if isinstance(file, Path))]

    def error(self, cause: str, remedy: str = "Correct the control file.") -> InputError:
        return InputError(str(self.file), cause, remedy)

    def _file_names(self, key: str) -> list[str]:
        if key != "sex":
            return self.text(key)
        sex = self.mapping(key)
        return [sex["file"]] if "file" in sex and "covar" not in sex else []

    def _locate(self, name: str) -> File:
        outside = self.error(
            f"the path {name!r} leads outside the bundle",
            "Keep every table in the control file's folder, or below it.",
        )
        relative = posixpath.normpath(name.replace("\\", "/"))
        if PureWindowsPath(name).anchor or relative.split("/")[0] == ".." or "\0" in name:
            raise outside
        if isinstance(self.file, ZipMember):
            member = posixpath.join(posixpath.dirname(self.file.name), relative)
            if member not in zip_members(self.file.archive):
                raise self.error(f"the archive does not hold {name!r}", "Add it to the archive.")
            return ZipMember(self.file.archive, member)
        path = require_file(self.file.parent / relative, f"{self.file.name} names it.")
        if not path.resolve().is_relative_to(self.file.parent.resolve()):
            raise outside
        return path


def read_bundle(path: Path) -> Bundle:
    """Read a control file, or the one in a zip archive."""
    file: File = path
    if first_bytes(path, 4) == ZIP_MAGIC:
        names = [n for n in zip_members(path) if n.lower().endswith((".yaml", ".yml", ".json"))]
        names = [name for name in names if not name.lower().endswith(".json")] or names
        if len(names) != 1:
            cause = f"an R/qtl2 archive needs one control file, and this has [{listed(names)}]"
            raise InputError(path, cause, "Keep exactly one YAML or JSON file in it.")
        file = ZipMember(path, names[0])
    return Bundle(file, read_mapping(file))
