"""Opening a file as bytes, whether plain, compressed or inside a zip archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import IO, Any

from addivlib.core.errors import InputError
from addivlib.io.limits import check_expansion

ZIP_MAGIC = b"PK\x03\x04"
COPY_AGAIN = "Copy or export it again."
_COMPRESSED_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst")
# zipfile raises the last four for encrypted members, unknown methods and bad offsets or names.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, KeyError, ValueError, OverflowError)


@dataclass(frozen=True)
class ZipMember:
    archive: Path
    name: str

    def __str__(self) -> str:
        return f"{self.archive} ({self.name})"


File = Path | ZipMember


def suffix_of(file: File) -> str:
    """Return the lower-case extension that stands before any of compression."""
    name = Path(file.name.lower())
    return name.with_suffix("").suffix if name.suffix in _COMPRESSED_SUFFIXES else name.suffix


def require_file(path: Path, remedy: str = "") -> Path:
    """Return the path of an existing, ordinary file."""
    try:
        if path.is_file():
            return path
        if path.exists():
            raise InputError(path, "it is not an ordinary file", "Give the path of a file.")
        names = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path.") from None
    near = get_close_matches(path.name, names, 1, 0.75)
    hint = f"Did you mean {near[0]!r}?" if near else "Paths are relative to the config file."
    raise InputError(path, "the file does not exist", remedy or f"Correct the path. {hint}")


def damaged(file: File, cause: object) -> InputError:
    reason = " ".join(str(cause).split())[:200]
    return InputError(str(file), f"the file is damaged or cut short ({reason})", COPY_AGAIN)


@contextmanager
def reader_errors(file: File) -> Iterator[None]:
    """Blame the file for whatever another package's reader raises within the block."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # Readers written in Rust panic, which is no Exception.
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise damaged(file, error) from None
        raise


def zip_members(path: Path) -> list[str]:
    """Return the names of an archive's files, less those that macOS adds."""
    with reader_errors(path), zipfile.ZipFile(require_file(path)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    check_expansion(path, path.stat().st_size, sum(entry.file_size for entry in entries))
    return [entry.filename for entry in entries if not entry.filename.startswith("__MACOSX/")]


def first_bytes(file: File, count: int = 16) -> bytes:
    """Return the start of a file, decompressed."""
    with open_bytes(file) as stream:
        return stream.read(count)


@contextmanager
def open_bytes(file: File) -> Iterator[io.BufferedReader]:
    """Open a file, decompressing it if its first bytes say so."""
    with ExitStack() as stack:
        packed: Any
        try:
            if isinstance(file, ZipMember):
                archive = stack.enter_context(zipfile.ZipFile(file.archive))
                packed = stack.enter_context(archive.open(file.name))
            else:
                packed = stack.enter_context(open(require_file(file), "rb"))
            stream = _decompress(packed)
        except InputError:
            raise
        except PermissionError:
            raise InputError(str(file), "permission is denied", "Make it readable.") from None
        except _ZIP_DAMAGE as error:
            raise damaged(file, error) from None
        yield io.BufferedReader(_Guarded(file, packed, stream), 2**16)


def _decompress(packed: Any) -> Any:
    magic = packed.peek(10)[:10]
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed)
    if magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
        return bz2.BZ2File(packed)
    if magic.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(packed)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return _Zstandard(packed)
    return packed


class _Zstandard:
    """A zstd reader that, unlike the library's own, notices a frame cut short."""

    def __init__(self, packed: IO[bytes]) -> None:
        self._pieces = self._decompress(packed)
        self._piece = io.BytesIO()

    def read(self, size: int) -> bytes:
        while not (data := self._piece.read(size)):
            if (piece := next(self._pieces, None)) is None:
                break
            self._piece = io.BytesIO(piece)
        return data

    @staticmethod
    def _decompress(packed: IO[bytes]) -> Iterator[bytes]:
        import zstandard

        frame = zstandard.ZstdDecompressor().decompressobj()
        # Small steps, as one kibibyte can expand to 32 MiB.
        while data := packed.read(1024):
            while data:
                if frame.eof:
                    frame = zstandard.ZstdDecompressor().decompressobj()
                try:
                    yield frame.decompress(data)
                except zstandard.ZstdError as error:
                    raise OSError(error) from None
                data = frame.unused_data if frame.eof else b""
        if not frame.eof:
            raise EOFError("the compressed data stops before its end")


class _Guarded(io.RawIOBase):
    """A stream that turns damage and runaway expansion into input errors."""

    def __init__(self, file: File, packed: IO[bytes], stream: IO[bytes]) -> None:
        self._file, self._packed, self._stream = file, packed, stream
        self._count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(len(buffer))
        except _DAMAGE as error:
            raise damaged(self._file, error) from None
        self._count += len(data)
        check_expansion(self._file, self._packed.tell(), self._count)
        buffer[: len(data)] = data
        return len(data)
