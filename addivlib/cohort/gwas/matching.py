"""A GWAS in the order and the alleles of the cohort's SNPs, and the count of what that took."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.cohort.gwas.alleles import FrequencyTrial, sign_by_frequency
from addivlib.cohort.gwas.locate import Located, locate
from addivlib.cohort.gwas.markers import MarkerIndex
from addivlib.cohort.gwas.tally import MatchTally
from addivlib.cohort.prepared import Cohort
from addivlib.config.gwas import GwasInput
from addivlib.core.arrays import Bools, Floats, Ints
from addivlib.core.errors import InputError
from addivlib.core.gwas import Gwas
from addivlib.io.gwas.layout import GwasFile, open_gwas
from addivlib.io.gwas.records import GwasRecords
from addivlib.io.notes import collect_notes

# Frequencies that differ by more, beyond the cohort's sampling error, are of different variants.
_FREQUENCY_GAP, _STANDARD_ERRORS = 0.2, 3
# As LDSC has it, a sample size is low below this share of the 90th percentile.
_LOW_N = 2 / 3
# A lower share of the cohort's SNPs leaves most eQTL without a statistic.
_LOW_COVERAGE = 0.5


@dataclass(frozen=True)
class GwasMatch:
    """A sentence on what was read and kept, and the rows of the quality-control table."""

    name: str
    sentence: str
    qc: pd.DataFrame

    def describe(self) -> str:
        rows = self.qc[["action", "reason", "detail"]].to_numpy()
        lines = [f"  {action}, {reason}: {detail}" for action, reason, detail in rows]
        return "\n".join([f"GWAS {self.name}: {self.sentence}", *lines])


def read_gwas(entry: GwasInput, cohort: Cohort) -> tuple[Gwas, GwasMatch]:
    index = MarkerIndex(cohort.snps, cohort.aliases)
    if cohort.founders or cohort.genotypes().encoding == "continuous":
        raise _no_alleles(entry, "founder probabilities" if cohort.founders else "continuous")
    return match_gwas(entry, index, len(cohort.samples))


def match_gwas(entry: GwasInput, index: MarkerIndex, n_samples: int) -> tuple[Gwas, GwasMatch]:
    if not ((index.counted != "") & (index.other != "")).any():
        raise _no_alleles(entry, "given without the names of both alleles")
    with collect_notes() as notes:
        file = open_gwas(entry.path, entry)
        found = locate(file, index)
    records, rows, markers = found.records, found.rows, found.markers
    tally = MatchTally(entry.name, found, index)
    for each in notes:
        tally.flag(each.reason, f"{each.file}: {each.detail}")
    tally.drop("other_alleles", found.orientation.sign == 0)
    tally.drop("failed_test", np.isnan(records.z[rows]))
    if tally.live.any() and np.isnan(records.n[rows[tally.live]]).all():
        raise file.no_sample_size()
    tally.drop("no_sample_size", np.isnan(records.n[rows]))
    sign, turned = _settle_signs(file, found, index.frequency[markers], n_samples, tally)
    _drop_repeats(found, sign, tally)
    tally.drop("spare_alias", ~_chosen(index, markers, tally.live))
    if not (live := tally.live).any():
        cause = f"none of its SNPs can be used ({tally.losses()})"
        raise InputError(entry.path, cause, "The manual's page on GWAS explains each reason.")

    tally.count("flipped", "swapped_alleles", sign < 0)
    tally.count("flipped", "other_strand", _other_strand(found, sign, turned))
    tally.count("merged", "through_alias", markers >= index.n_snps)
    tally.count("flagged", "z_from_p", records.from_p[rows])
    n = records.n[rows]
    tally.count("flagged", "low_sample_size", n < _LOW_N * np.quantile(n[live], 0.9))
    turns = (sign * index.sign[markers])[live]
    gwas = _in_order(records, rows[live], index.number[markers[live]], turns, index.n_snps, file)
    kept = f"{live.sum():,} of the cohort's {index.n_snps:,} SNPs"
    if live.sum() < _LOW_COVERAGE * index.n_snps:
        detail = f"It has only {kept}, so a causal variant or an eQTL may well be missing from it."
        tally.flag("few_snps", detail)
    sentence = (
        f"read as {file.format.name}, with the effect allele in {_effect_column(file, turned)}; "
        f"{'binary' if gwas.binary else 'linear'}, {gwas.usual_n:,.0f} samples; "
        f"{found.kept.n_read + found.kept.n_other:,} rows, matched by {found.by} to {kept}"
    )
    return gwas, GwasMatch(entry.name, sentence, tally.frame())


def _no_alleles(entry: GwasInput, what: str) -> InputError:
    cause = f"it cannot be matched to a cohort that has no alleles: the genotypes are {what}"
    remedy = (
        "Give SNP genotypes as PLINK or VCF files, or as a table with the columns counted_allele "
        "and other_allele."
    )
    return InputError(entry.path, cause, remedy)


def _effect_column(file: GwasFile, turned: bool) -> str:
    name = repr(file.name_of("other_allele" if turned else "effect_allele"))
    return name if file.alleles_known else f"{name}, as {file.name_of('frequency')!r} shows"


def _settle_signs(
    file: GwasFile, found: Located, ours: Floats, n_samples: int, tally: MatchTally
) -> tuple[Floats, bool]:
    """Return each pair's sign, and whether the second allele column proved to be the effect's.

    Pairs whose letters and frequencies leave the sign in doubt are dropped.
    """
    theirs, letters = found.records.frequency[found.rows], found.orientation
    by_frequency = sign_by_frequency(theirs, ours)
    trial, sign = FrequencyTrial.of(letters, by_frequency), letters.sign
    if turned := not file.alleles_known and trial.is_reversed:
        trial, sign = trial.reversed(), -sign
    if not file.alleles_known and not trial.agrees:
        more = f", and {file.name_of('frequency')!r} does not settle it in this cohort"
        raise file.unknown_effect_allele(more)
    if trial.is_large and not trial.agrees:
        detail = (
            "The effect allele is common in the GWAS and rare in the cohort, or the reverse, "
            f"for {trial.tried - trial.right:,} of {trial.tried:,} SNPs. "
        )
        if trial.is_reversed:
            detail += "Either the frequencies or the effects are of the other allele. If it is the "
            detail += "effects, every sign is wrong: set `columns: {effect_allele: NAME}`."
        else:
            detail += "Either the column is of the minor allele, or the populations differ, and "
            detail += "their linkage disequilibrium with them."
        tally.flag("frequencies_differ", detail)
    if not file.options.same_strand:
        sign = np.where(letters.palindrome, by_frequency * trial.agrees, sign)
        tally.drop("palindrome", sign == 0)
    if trial.agrees:
        theirs = np.where(sign < 0, 1 - theirs, theirs)
        error = np.sqrt(ours * (1 - ours) / (2 * n_samples))
        gap = _FREQUENCY_GAP + _STANDARD_ERRORS * error
        tally.drop("other_frequency", np.abs(theirs - ours).round(9) > gap)
    return sign, turned


def _other_strand(found: Located, sign: Floats, turned: bool) -> Bools:
    letters = found.orientation
    return letters.other_strand | (sign != (-letters.sign if turned else letters.sign))


def _drop_repeats(found: Located, sign: Floats, tally: MatchTally) -> None:
    pairs = np.flatnonzero(tally.live)
    pairs = pairs[np.bincount(found.markers[pairs])[found.markers[pairs]] > 1]
    z = pd.Series(sign[pairs] * found.records.z[found.rows[pairs]]).groupby(found.markers[pairs])
    differs, again = np.zeros((2, len(sign)), bool)
    differs[pairs], again[pairs] = z.transform("nunique") > 1, z.cumcount() > 0
    tally.drop("conflicting_rows", differs)
    tally.drop("repeated_row", again)


def _chosen(index: MarkerIndex, markers: Ints, live: Bools) -> Bools:
    """Mark one pair for each SNP: its own, or else its nearest alias's. No statistic has a say."""
    pairs = np.flatnonzero(live)
    pairs = pairs[np.bincount(snps := index.number[markers[pairs]])[snps] > 1]
    own, snps = markers[pairs], index.number[markers[pairs]]
    distance = np.abs(index.position[own] - index.position[snps])
    order = np.lexsort((own, distance, own != snps, snps))
    chosen = np.ones(len(markers), bool)
    chosen[pairs[order]] = np.diff(snps[order], prepend=-1) > 0
    return chosen


def _in_order(
    records: GwasRecords, rows: Ints, snps: Ints, signs: Floats, n_snps: int, file: GwasFile
) -> Gwas:
    def placed(values: Floats, factor: Floats | float = 1.0) -> Floats:
        column = np.full(n_snps, np.nan)
        column[snps] = values[rows] * factor
        return column

    return Gwas(
        z=placed(records.z, signs),
        log_p=placed(records.log_p),
        n=placed(records.n),
        effect=placed(records.effect, signs),
        se=placed(records.se),
        binary=file.is_binary,
    )
