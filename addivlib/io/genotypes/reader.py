"""Choosing the reader for a genotype file."""

from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.formats import genotype_format
from addivlib.io.genotypes.bimbam import open_bimbam
from addivlib.io.genotypes.founder_table import note_if_probabilities, open_founder_table
from addivlib.io.genotypes.genenetwork import open_geno
from addivlib.io.genotypes.genoprobs import open_genoprobs
from addivlib.io.genotypes.matrix import is_raw, open_cross, open_matrix, open_raw, require_header
from addivlib.io.genotypes.plink import open_bed, open_pgen
from addivlib.io.genotypes.rqtl2 import open_bundle
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.cross import find_cross
from addivlib.io.tables.ids import Expected
from addivlib.io.tables.layout import edge_names
from addivlib.io.tables.table import open_table


def open_genotypes(path: Path, options: GenotypeOptions, known: Expected) -> list[GenotypeFile]:
    """Return the readers of a file: one, but for a bundle of several tables.

    `known` is asked only when the format does not itself say where the samples are.
    """
    kind = genotype_format(path, options)
    if kind == "genoprobs":
        return open_genoprobs(path, options)
    if options.founders:
        if kind != "table":
            cause = f"`founders` is for probabilities, and the format {kind} holds SNPs"
            raise InputError(path, cause, "Remove the key, or give the file of probabilities.")
        table = open_table(path, options)
        return [open_founder_table(table, options, known(edge_names(table, options)))]
    if kind == "rqtl2":
        return open_bundle(path, options)
    if kind == "vcf":
        from addivlib.io.genotypes.vcf import open_vcf

        return [open_vcf(path, options)]
    if kind in ("bed", "pgen"):
        return [open_bed(path) if kind == "bed" else open_pgen(path, options)]
    if kind == "geno":
        return [open_geno(path, options)]
    if kind == "bimbam":
        return [open_bimbam(path, options)]
    table = open_table(path, options)
    if kind == "raw" or (is_raw(table) and not options.format):
        return [open_raw(table, options)]
    if not options.orientation and (cross := find_cross(table, required=kind == "rqtl")):
        return [open_cross(cross, options, known)]
    require_header(table)
    note_if_probabilities(table)
    return [open_matrix(table, options, known(edge_names(table, options)))]


def cross_id_name(path: Path, options: GenotypeOptions, known: Expected) -> str:
    """Return the name of an R/qtl file's ID column, by which R/qtl finds it among phenotypes."""
    kind = genotype_format(path, options)
    if kind not in ("table", "rqtl") or options.orientation or options.founders:
        return ""
    cross = find_cross(open_table(path, options), required=kind == "rqtl")
    return cross.id_name(options.id_column, known) if cross else ""
