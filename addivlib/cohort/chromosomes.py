"""Which numbered chromosomes are X, Y and the mitochondrion."""

from addivlib.config.inputs import Inputs
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.notes import note
from addivlib.io.tables.positions import chromosome_name
from addivlib.io.tables.snp_map import is_plink_map

# PLINK numbers these after the autosomes, in this order, for every species.
_AFTER_AUTOSOMES = ("X", "Y", "XY", "MT")
_HUMAN_X = 23
_LOWEST_LAST_X = 5  # the fly's X is chromosome 1, and autosomes follow it
_MOST_CHROMOSOMES = 100  # higher numbers are scaffolds


def sex_chromosomes(names: set[str], inputs: Inputs, files: list[GenotypeFile]) -> dict[str, str]:
    """Return the names that chromosome codes stand for."""
    source, snp_map = inputs.genotypes.paths()[0], inputs.genotypes.map
    plink = files[0].plink_codes or (snp_map is not None and is_plink_map(snp_map))
    numbers = {int(name) for name in names if name.isdecimal()}
    x = None if inputs.qc.x_chromosome is None else chromosome_name(inputs.qc.x_chromosome)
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
    if "X" in names or not _HUMAN_X <= last <= _MOST_CHROMOSOMES:
        return {}
    if plink and last < _HUMAN_X + len(_AFTER_AUTOSOMES):
        detail = "Chromosomes 23 to 26 were read as PLINK's codes for X, Y, XY and MT. "
        note(source, "chromosome_codes", detail + "If they are autosomes, set `x_chromosome: X`.")
        return _numbered_from(_HUMAN_X)
    detail = "Chromosomes 23 and above were read as autosomes. If one is X, set `x_chromosome`."
    note(source, "chromosome_codes", detail)
    return {}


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
