"""Streaming a cohort's genotype files into one store, in the files' own order."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.chromosomes import name_chromosomes
from addivlib.cohort.qc.log import Log
from addivlib.cohort.store import GenotypeStore, StoreWriter
from addivlib.config.inputs import GenotypeInput, Inputs
from addivlib.core.errors import InputError
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.genotypes.source import Calls, GenotypeFile
from addivlib.io.notes import listed, note
from addivlib.io.tables.ids import Expected
from addivlib.io.tables.positions import settle_unit
from addivlib.io.tables.snp_map import read_snp_map
from addivlib.io.tables.table import require_unique


@dataclass(frozen=True)
class Spool:
    """Every SNP of the input. `renamed` maps chromosome codes to the names that they stand for."""

    snps: pd.DataFrame
    store: GenotypeStore
    renamed: dict[str, str]


def open_files(options: GenotypeInput, known: Expected) -> list[GenotypeFile]:
    files = [file for path in options.paths() for file in open_genotypes(path, options, known)]
    for file in files:
        if file.founders != files[0].founders:
            ours, theirs = (listed(f.founders, 20) or "none" for f in (file, files[0]))
            cause = f"its founders are {ours}, and those of {files[0].file.name} are {theirs}"
            raise InputError(str(file.file), cause, "Give files of one kind, from one cross.")
    return files


def spool_genotypes(
    inputs: Inputs,
    files: list[GenotypeFile],
    samples: list[str],
    sexes: list[list[str]],
    path: Path,
    log: Log,
) -> Spool:
    """Read the named samples from every file. Those that a file lacks are missing there."""
    options, source = inputs.genotypes, inputs.genotypes.paths()[0]
    founders = len(files[0].founders)
    # Replicate animals share a genome, which is read once.
    genomes, distinct = pd.factorize(np.array(samples, object))
    shared, samples = len(distinct) < len(samples), distinct.tolist()
    writer = StoreWriter(path, len(samples), options.coding == "continuous" and not founders)
    frames: list[pd.DataFrame] = []
    for file in files:
        rows = {name: row for row, name in enumerate(file.samples)}
        present = [i for i, name in enumerate(samples) if name in rows]
        if len(present) < len(samples):
            detail = f"It lacks {len(samples) - len(present)} samples, which count as missing."
            note(file.file, "samples_differ", detail)
        before = len(frames)
        for chunk in file.chunks(np.array([rows[samples[i]] for i in present])):
            if len(present) < len(samples):
                for block in chunk.value_blocks():
                    values = np.full((len(block), len(samples)), np.nan)
                    values[:, present] = block
                    writer.append(values)
            elif isinstance(chunk, Calls):
                writer.append_calls(chunk.blocks())
            else:
                writer.append(chunk.values)
            frames.append(chunk.snps)
        if len(frames) == before:
            raise InputError(str(file.file), "it holds no SNPs", "Check that it is whole.")
    snps = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    snps["position"] = settle_unit(source, snps["position"].to_numpy())
    if options.map:
        _apply_map(snps, options.map, options.encoding, log)
    snps["position"] = snps["position"].where(snps["position"] > 0)
    _name_snps(snps, source, options.ids_from_position)
    # Categories, as comparing a million strings takes longer than counting their genotypes.
    chromosomes = snps["chromosome"].astype("category")
    store = replace(writer.store.as_markers(founders), samples=genomes if shared else None)
    renamed, snps["on_x"] = name_chromosomes(chromosomes, store, sexes, inputs, files)
    snps["chromosome"] = chromosomes.map(lambda name: renamed.get(name, name)).astype("category")
    snps["problem"] = snps["problem"].astype("category")
    return Spool(snps, store, renamed)


def _apply_map(snps: pd.DataFrame, path: Path, encoding: str | None, log: Log) -> None:
    places = read_snp_map(path, snps["snp"].tolist(), encoding).set_index("snp")
    mapped = snps["snp"].isin(places.index)
    for column in ("chromosome", "position"):
        snps.loc[mapped, column] = places[column].reindex(snps["snp"][mapped]).to_numpy()
    log.add("snp", snps["snp"][~mapped], "flagged", "not_in_map", f"{path.name} does not list it")


def _name_snps(snps: pd.DataFrame, source: Path, from_position: bool) -> None:
    """Name unnamed SNPs by their place, and tell apart the alleles of a site that was split."""
    unnamed = snps["snp"].isin(["", "."]) | from_position
    if unnamed.any():
        nameless = snps[unnamed]
        if nameless["position"].isna().any():
            cause = f"SNP number {nameless['position'].isna().idxmax() + 1} has no position"
            raise InputError(source, f"{cause} to be named by, in place of an ID", "Name it.")
        columns = ("chromosome", "position", "other_allele", "counted_allele")
        snps.loc[unnamed, "snp"] = [
            ":".join(filter(None, (chromosome, f"{position:.0f}", other, counted)))
            for chromosome, position, other, counted in nameless[list(columns)].to_numpy()
        ]
    # Distinct hashes prove distinct names, and sorting them is quicker than a table of strings.
    hashes = np.sort(np.fromiter(map(hash, snps["snp"].to_numpy()), np.int64, len(snps)))
    if np.diff(hashes).all():
        return
    repeats = snps[snps["snp"].duplicated(keep=False)]
    sites = repeats.groupby("snp")[["chromosome", "position"]].transform("nunique")
    split = repeats[(sites == 1).all(axis=1)]
    split = split[~split.duplicated(["snp", "counted_allele"], keep=False)]
    snps.loc[split.index, "snp"] = split["snp"] + ":" + split["counted_allele"]
    remedy = "Remove or rename the repeats, or set `ids_from_position: true`."
    require_unique(source, snps["snp"][snps["snp"].duplicated(keep=False)], "SNP", remedy)
