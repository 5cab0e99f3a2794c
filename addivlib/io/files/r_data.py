"""Objects that R saved with saveRDS or save. Only the parts that are asked for are converted."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import first_bytes, open_bytes, reader_errors, suffix_of
from addivlib.io.files.text import in_full
from addivlib.io.limits import WORKING_COPIES, memory_size
from addivlib.io.notes import listed

R_SUFFIXES = (".rds", ".rdata", ".rda")
EXPORT_FROM_R = "Export the table from R with write.csv."
_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_OBJECT = (b"X\n\0\0\0\2", b"X\n\0\0\0\3", b"A\n2\n", b"A\n3\n")
# How rdata fails at a type of R's that it lacks. Those from 238 up stand for R's own environments.
_UNREAD = re.compile(r"NotImplemented|Recursion|\b2(3[89]|[45]\d) is not a valid RObjectType")
_LATIN1 = 1 << 2  # among a string's flags


@dataclass(frozen=True)
class RValue:
    """A node of the tree that the rdata package parses."""

    node: Any

    @property
    def kind(self) -> str:
        return self.node.info.type.name

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("REAL", "INT")

    @property
    def shape(self) -> tuple[int, ...]:
        dim = self.attribute("dim")
        return tuple(map(int, dim.node.value)) if dim else ()

    def attribute(self, name: str) -> "RValue | None":
        return dict(_pairs(self.node.attributes)).get(name)

    def items(self) -> list["RValue"]:
        """Return a list's members. Anything else has none."""
        return [RValue(node) for node in self.node.value] if self.kind == "VEC" else []

    def strings(self) -> list[str]:
        """Return a character vector's members. Anything else has none."""
        return [in_full(_text(node)) for node in self.node.value] if self.kind == "STR" else []

    def labels(self, attribute: str = "names") -> list[str]:
        found = self.attribute(attribute)
        return found.strings() if found else []

    def dimnames(self) -> list[list[str]]:
        given = self.attribute("dimnames")
        return [part.strings() for part in given.items()] if given else []

    def flagged(self, attribute: str) -> set[str]:
        """Return the names under which an attribute that is a logical vector is true."""
        flags = self.attribute(attribute)
        return set(compress(flags.labels(), flags.node.value)) if flags else set()

    def numbers(self) -> Floats:
        """Return a numeric vector or array, with NaN for NA."""
        values = np.ma.filled(self.node.value.astype(np.float64, copy=False), np.nan)
        return values.reshape(self.shape or -1, order="F")


def is_r_file(path: Path) -> bool:
    return suffix_of(path) in R_SUFFIXES or first_bytes(path).startswith(_WORKSPACE + _OBJECT)


def read_r_objects(path: Path) -> dict[str, RValue]:
    """Return a workspace's objects by name, or the one object of an .rds file with no name."""
    from rdata.parser import parse_data

    if not first_bytes(path).replace(b"\r", b"").startswith(_WORKSPACE + _OBJECT):
        raise InputError(path, "it was not written by R's saveRDS or save", "Save it with one.")
    data = _read_whole(path)
    is_workspace = data.startswith(b"RD")
    with reader_errors(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            root = parse_data(data, extension=None if is_workspace else ".rds").object
        except MemoryError:
            raise
        except Exception as error:
            # A compressed file has passed its checksum, so it is as R wrote it.
            if len(data) == path.stat().st_size and not _UNREAD.search(repr(error)):
                raise
            cause = "it holds something that only R can read, such as a fitted model or a function"
            raise InputError(path, cause, "Save just the object needed, with saveRDS.") from None
    return dict(_pairs(root)) if is_workspace else {"": RValue(root)}


def name_objects(objects: dict[str, RValue]) -> str:
    """Return words for a refusal, on what a workspace holds in place of what was sought."""
    return "" if "" in objects else f" among its objects {listed(objects, 8)}"


def _read_whole(path: Path) -> bytes:
    blocks, left = [], memory_size() // WORKING_COPIES
    with open_bytes(path) as stream:
        while block := stream.read(2**24):
            blocks.append(block)
            if (left := left - len(block)) < 0:
                cause = "it is read whole, and is too large for this machine's memory"
                raise InputError(path, cause, "Save allele probabilities alone, at fewer markers.")
    return b"".join(blocks)


def _pairs(node: Any) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            yield _text((node.tag.referenced_object or node.tag).value), RValue(node.value[0])
        node = node.value[1]


def _text(node: Any) -> str:
    return (node.value or b"").decode("latin-1" if node.info.gp & _LATIN1 else "utf-8", "replace")
