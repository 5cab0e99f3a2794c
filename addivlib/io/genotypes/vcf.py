"""VCF and BCF."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from cyvcf2 import VCF
from cyvcf2.cyvcf2 import set_htslib_log_level

from addivlib.core.data import Ints
from addivlib.core.errors import InputError
from addivlib.io.files.source import damaged, first_bytes, open_bytes, reader_errors
from addivlib.io.files.text import in_full, read_lines
from addivlib.io.genotypes.records import declared_autosomes, passes, split_record
from addivlib.io.genotypes.source import Chunk, GenotypeFile, chunk_length, snp_frame
from addivlib.io.genotypes.vcf_text import header_samples, tidy_lines, unreadable_record
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.table import require_unique

_BGZF_START = b"\x1f\x8b\x08\x04"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_NO_ALLELE, _PAST_PLOIDY = -1, -2


def open_vcf(path: Path, options: GenotypeOptions) -> GenotypeFile:
    """Each alternate allele is counted: from DS where a record has it, and else from GT."""
    set_htslib_log_level(0)
    _check_end_marker(path)
    if first_bytes(path, 3) == b"BCF":
        with reader_errors(path), closing(VCF(str(path))) as bcf:
            samples = list(bcf.samples)
        start = 9 + int.from_bytes(first_bytes(path, 9)[5:], "little")  # of the first record
        opening = first_bytes(path, start + 31)
        _check_sample_count(path, opening[start + 28 :], len(samples))
        # From the bytes, as htslib drops the line that PLINK 2 writes.
        n_autosomes = declared_autosomes(opening[9:start].decode(errors="replace").split("\n"))
    else:
        samples = header_samples(path, options.encoding)
        n_autosomes = declared_autosomes(line for _, line in read_lines(path, options.encoding))
    require_unique(path, samples := list(map(in_full, samples)), "sample")

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        with _checked_records(path, options) as checked, reader_errors(path):
            records = (_read_record(path, record, options, len(samples)) for record in checked)
            while block := list(islice(records, chunk_length(len(samples)))):
                snps = [snp for described, _ in block for snp in described]
                values = np.concatenate([values[:, wanted] for _, values in block])
                yield Chunk(snp_frame(*map(list, zip(*snps, strict=True))), values)

    return GenotypeFile(path, samples, chunks, n_autosomes=n_autosomes)


def _check_sample_count(path: Path, count: bytes, expected: int) -> None:
    """cyvcf2 cuts each BCF record up by the header's count of samples, whatever its own is."""
    if count and int.from_bytes(count, "little") != expected:
        raise damaged(path, "the header and the records differ in their number of samples")


def _check_end_marker(path: Path) -> None:
    """A file of gzip blocks that was cut between two of them is still valid gzip."""
    with reader_errors(path), open(path, "rb") as file:
        start = file.read(14)
        file.seek(max(0, path.stat().st_size - len(_BGZF_END)))
        if start.startswith(_BGZF_START) and start[12:] == b"BC" and file.read() != _BGZF_END:
            raise damaged(path, "the end-of-file marker is absent")


@contextmanager
def _checked_records(path: Path, options: GenotypeOptions) -> Iterator[Iterator[Any]]:
    """Check the whole file, as htslib lets some damage pass, and then yield its records."""
    with open_bytes(path) as stream:
        size = sum(map(len, iter(lambda: stream.read(2**20), b"")))
    with ExitStack() as stack:
        if first_bytes(path, 3) == b"BCF":
            with reader_errors(path):
                yield stack.enter_context(closing(VCF(str(path))))
            return
        contigs: Counter[str] = Counter()
        length = 0
        for _, line in tidy_lines(path, options.encoding):
            length += len(line)
            contigs[line[: line.find("\t")]] += not line.startswith("#")
        source = str(path)
        with open(path, "rb") as file:
            is_native = file.read(2) in (b"##", _BGZF_START[:2])
        if not is_native or size != length or b"\r" in first_bytes(path, 64):
            copy = stack.enter_context(tempfile.NamedTemporaryFile("w", encoding="utf-8"))
            copy.writelines(line for _, line in tidy_lines(path, options.encoding))
            copy.flush()
            source = copy.name
        with reader_errors(path):
            vcf = stack.enter_context(closing(VCF(source)))
            yield _text_records(path, options.encoding, vcf, +contigs)


def _text_records(
    path: Path, encoding: str | None, vcf: Any, contigs: Counter[str]
) -> Iterator[Any]:
    # On a contig that the header lacks, cyvcf2 hands over even a record that it failed to parse.
    for name in contigs:
        vcf.add_to_header(f"##contig=<ID={name}>")
    vcf.add_to_header('##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">')
    for index in range(contigs.total()):
        try:
            record = next(vcf)
        except Exception:  # cyvcf2 raises this very class, or just stops early
            raise unreadable_record(path, encoding, index) from None
        yield record


def _read_record(
    path: Path, record: Any, options: GenotypeOptions, n_samples: int
) -> tuple[list[Any], np.ndarray]:
    alleles, passed = [record.REF, *(record.ALT or ["."])], passes(record.FILTER, options)
    snps = split_record(record.ID or ".", record.CHROM, record.POS, alleles, passed)
    try:
        return snps, _counts(path, record, options.vcf_field, len(snps))
    except InputError:
        if passed:
            raise
        # What is wrong with it may be why it failed, and it will not be used.
        return snps, np.full((len(snps), n_samples), np.nan, np.float32)


def _counts(path: Path, record: Any, field: str | None, n_alternates: int) -> np.ndarray:
    fields = record.FORMAT

    def refusal(cause: str, remedy: str) -> InputError:
        return InputError(path, cause, remedy, f"record {record.CHROM}:{record.POS}")

    if not {"GT", "DS"}.intersection([field] if field else fields).intersection(fields):
        raise refusal(f"it has no {field or 'GT or DS'} field", "Export calls or dosages.")
    values = copies = None
    if "GT" in fields:
        calls = record.genotype.array()[:, :-1]
        if calls.shape[1] > 2 or calls.max() >= max(len(record.ALT) + 1, 1):
            cause = "a genotype has more than two alleles, or one that ALT does not list"
            raise refusal(cause, "Correct or remove the record.")
        # A haploid call counts twice, as PLINK does for males on X.
        first, second = calls[:, 0], calls[:, -1]
        haploid = (second == _PAST_PLOIDY) | (calls.shape[1] == 1)
        second = np.where(haploid, first, second)
        counted = np.arange(1, n_alternates + 1)[:, None]
        values = np.add(first == counted, second == counted, dtype=np.float32)
        values[:, np.minimum(first, second) <= _NO_ALLELE] = np.nan
        copies = np.where(haploid & (first >= 0), 2, 1)
    if "DS" in fields and field != "GT":
        dosages = _dosages(record, n_alternates)
        if dosages is None or ((dosages < 0) | (dosages > 2.005)).any():
            cause = "DS must hold one number from 0 to 2 for each alternate allele"
            raise refusal(cause, "Correct it, or set `vcf_field: GT` to read the calls.")
        if copies is not None and not (dosages[:, copies == 2] > 1.005).any():
            dosages = dosages * copies.astype(np.float32)
        fallback = np.nan if values is None or field == "DS" else values
        values = np.where(np.isnan(dosages), fallback, dosages.clip(0, 2)).astype(np.float32)
    return np.asarray(values)


def _dosages(record: Any, n_alternates: int) -> np.ndarray | None:
    dosages = record.format("DS")
    if dosages is None or dosages.dtype.kind != "f":
        return None
    if np.isnan(dosages).all():
        return np.full((n_alternates, len(dosages)), np.nan, np.float32)
    return dosages.T if dosages.shape[1] == n_alternates else None
