"""Which chromosomes are X, Y and the mitochondrion, however they are numbered."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from addivlib.cohort.store import GenotypeStore
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.notes import note
from addivlib.io.tables.positions import chromosome_name, roman_numbers
from addivlib.io.tables.snp_map import is_plink_map

# PLINK numbers these after the autosomes, in this order, for every species.
_AFTER_AUTOSOMES = ("X", "Y", "XY", "MT")
# PLINK's names for the ends of X, which both sexes have twice.
_PSEUDOAUTOSOMAL = dict.fromkeys(("XY", "PAR1", "PAR2"), "X")
_HUMAN_X, _MOUSE_X = 23, 20
_LOWEST_LAST_X = 5  # the fly's X is chromosome 1, and autosomes follow it
_MOST_CHROMOSOMES = 100  # higher numbers are scaffolds
_MARKERS, _STRAY_CALLS, _CHANCE = 500, 0.02, 1e-6


def name_chromosomes(
    chromosomes: pd.Series,
    store: GenotypeStore,
    sexes: Sequence[list[str]],
    inputs: Inputs,
    files: list[GenotypeFile],
) -> tuple[dict[str, str], Bools]:
    """Return the names that chromosome codes stand for, and the SNPs that a male has once.

    `sexes` are the samples' labels, from each file that records them.
    """
    names, source = set(chromosomes.cat.categories), inputs.genotypes.paths()[0]
    x = None if inputs.qc.x_chromosome is None else chromosome_name(inputs.qc.x_chromosome)
    is_roman = bool(roman_numbers(names))
    if is_roman and x is not None:
        return {}, (chromosomes == x).to_numpy()
    is_declared = x is not None or "X" in names or any(f.n_autosomes is not None for f in files)
    if not is_declared and (x := _single_in_one_sex(chromosomes, store, sexes)):
        detail = f"Chromosome {x} was read as X, since one sex is never heterozygous on it."
        note(source, "chromosome_codes", detail)
    codes = sex_chromosomes(names, inputs, files, x)
    on_x = chromosomes.isin([name for name in names if codes.get(name, name) == "X"]).to_numpy()
    if is_roman and on_x.any():
        detail = "Among Roman numerals, X was read as the tenth autosome. If it is a sex "
        note(source, "roman_numerals", detail + "chromosome, set `x_chromosome: X`.")
    renamed = {code: _PSEUDOAUTOSOMAL.get(name, name) for code, name in codes.items()}
    return _PSEUDOAUTOSOMAL | renamed, on_x & (not is_roman)


def sex_chromosomes(
    names: set[str], inputs: Inputs, files: list[GenotypeFile], found: str | None = None
) -> dict[str, str]:
    """Return the names that codes stand for, given any X that was `found` in the genotypes."""
    x = found if inputs.qc.x_chromosome is None else chromosome_name(inputs.qc.x_chromosome)
    source, snp_map = inputs.genotypes.paths()[0], inputs.genotypes.map
    plink = files[0].plink_codes or (snp_map is not None and is_plink_map(snp_map))
    numbers = {int(name) for name in names if name.isdecimal()}
    chosen = {} if x is None else {x: "X"} | ({"W": "Y"} if x == "Z" else {})
    if counts := [file.n_autosomes for file in files if file.n_autosomes is not None]:
        return _numbered_from(counts[0] + 1) | chosen
    if x is not None:
        later = {n for n in numbers if n > int(x)} if x.isdecimal() else set()
        if not later:
            return chosen
        codes = _following(int(x), later, plink)
        detail = ", ".join(f"{n} as {codes.get(str(n), 'an autosome')}" for n in sorted(later)[:5])
        note(source, "chromosome_codes", f"The chromosomes after X were read thus: {detail}.")
        return codes | chosen
    last = max(numbers, default=0)
    if plink and names.isdisjoint(["X", "22", str(_HUMAN_X)]) and _MOUSE_X in numbers:
        detail = "Chromosome 20 was read as an autosome, but `plink --mouse` gives X that number. "
        note(source, "may_be_x", detail + "Set `x_chromosome` to X's number, or to X if none is.")
    if "X" in names or not _HUMAN_X <= last <= _MOST_CHROMOSOMES:
        return {}
    if plink and last < _HUMAN_X + len(_AFTER_AUTOSOMES):
        detail = "Chromosomes 23 to 26 were read as PLINK's codes for X, Y, XY and MT. "
        note(source, "chromosome_codes", detail + "If they are autosomes, set `x_chromosome: X`.")
        return _numbered_from(_HUMAN_X)
    detail = "Chromosomes 23 and above were read as autosomes. If one is X, set `x_chromosome`."
    note(source, "chromosome_codes", detail)
    return {}


def _single_in_one_sex(
    chromosomes: pd.Series, store: GenotypeStore, sexes: Sequence[list[str]]
) -> str | None:
    """Return the one of the last numbers on which only one sex is heterozygous, if any is."""
    if store.founders or store.encoding == "continuous" or not sexes:
        return None
    numbers = sorted(int(name) for name in chromosomes.cat.categories if name.isdecimal())
    for number in [n for n in numbers if n <= _MOST_CHROMOSOMES][-len(_AFTER_AUTOSOMES) :]:
        own = store.select(np.flatnonzero(chromosomes == str(number))).thinned(_MARKERS)
        calls = own.rows(slice(None))
        called = np.sum(~np.isnan(calls), axis=0)
        single = np.sum(np.abs(calls - 1) < 0.5, axis=0) <= _STRAY_CALLS * called
        for labels in map(np.array, sexes):
            groups = [single[(labels == sex) & (called > 0)] for sex in set(labels) - {""}]
            if len(groups) == 2 and all(map(len, groups)) and _differ(*groups):
                return str(number)
    return None


def _differ(first: Bools, second: Bools) -> bool:
    """Whether nearly all of one group are true, and by Fisher's test not so the other."""
    males, females = sorted((first, second), key=np.mean, reverse=True)
    if males.mean() < 0.9 or females.mean() > 0.7:
        return False
    from scipy.stats import hypergeom

    total, true = len(males) + len(females), males.sum() + females.sum()
    return bool(hypergeom.sf(males.sum() - 1, total, true, len(males)) < _CHANCE)


def _numbered_from(x: int) -> dict[str, str]:
    return {str(number): name for number, name in enumerate(_AFTER_AUTOSOMES, x)}


def _following(x: int, later: set[int], plink: bool) -> dict[str, str]:
    """Return the codes that follow X's number, unless they are too many to be anything else."""
    codes = _numbered_from(x)
    if not plink and x + 3 not in later:
        codes[str(x + 2)] = "MT"  # XY is PLINK's own, so a list that ends here ends with MT
    if plink and x < _HUMAN_X:
        codes = _numbered_from(_HUMAN_X) | codes  # left to its default, PLINK writes MT as 26
    fits = len(later) < len(_AFTER_AUTOSOMES) and all(str(number) in codes for number in later)
    return codes if fits and x >= _LOWEST_LAST_X else {}
