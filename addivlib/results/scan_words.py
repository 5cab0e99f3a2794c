"""What the scans show, in the sentences that the summary and the report share.

The arguments are rows of thresholds.tsv and peaks.tsv, and the other tables of the scans.
"""

from typing import Any

import pandas as pd

from addivlib.model.scans.settings import LEVELS
from addivlib.model.thresholds import POWER


def interaction_of(row: Any) -> str:
    return "" if pd.isna(row.interaction) else row.interaction


def of_scan(table: pd.DataFrame, scan: Any) -> pd.DataFrame:
    """Return the rows of one trait's table that belong to a scan."""
    return table[table["interaction"].fillna("") == interaction_of(scan)]


def scan_name(scan: Any) -> str:
    return f"with an effect that may differ by {by}" if (by := interaction_of(scan)) else "plain"


def place(chromosome: Any, start: Any, end: Any, snp: str) -> str:
    if pd.isna(chromosome) or not chromosome or pd.isna(start):
        return f"near {snp}"
    ends = dict.fromkeys(f"{position / 1e6:.2f}" for position in (start, end))
    return f"chr {chromosome}: {'-'.join(ends)} Mb"


def genome_p(p_value: float, scan: Any) -> str:
    """No permutation may have reached the score, and the p-value is then only a bound."""
    bound = scan.permutations and p_value * (scan.permutations + 1) < 1.5
    return f"p {'<=' if bound else '='} {p_value:.2g}"


def nothing_significant(scan: Any) -> str:
    """Return the best peak of a scan that has no significant one, and what it could have missed."""
    if pd.isna(scan.best_snp):
        return "No marker varies among these samples, given the covariates."
    where = place(scan.chromosome, scan.position, scan.position, scan.best_snp)
    said = f"No peak is significant. The best is LOD {scan.best_lod:.1f}, {where} "
    said += f"(genome-wide {genome_p(scan.best_genome_p, scan)})."
    if pd.isna(scan.detectable):
        return said
    return (
        f"{said} A locus that explains {scan.detectable:.1%} of the variance would be found "
        f"{POWER:.0%} of the time; a smaller one is easily missed."
    )


def difference(peak: Any, scan: Any) -> str:
    """Return whether a peak's effect depends on the covariate.

    The peak was chosen partly for that difference, so only the genome-wide test is quoted.
    """
    if pd.isna(peak.interaction_lod):
        return f"a difference by {peak.interaction} cannot be tested here"
    differs = peak.interaction_genome_p <= LEVELS["significant"]
    verb = "differs" if differs else "is not shown to differ"
    test = (
        f"LOD {peak.interaction_lod:.1f}, genome-wide {genome_p(peak.interaction_genome_p, scan)}"
    )
    return f"the effect {verb} by {peak.interaction} ({test})"


def allele_effects(peak: Any, effects: pd.DataFrame) -> str:
    """Return the effect of one allele, in each group if there are any; empty for founders."""
    rows = of_scan(effects, peak)
    rows = rows[(rows["lead_snp"] == peak.lead_snp) & (rows["term"] == "additive")]
    return ", ".join(
        f"{row.group} {row.estimate:+.3g} (SE {row.se:.2g})".strip()
        for row in rows.fillna({"group": ""}).itertuples()
    )


def eqtl_counts(eqtl: pd.DataFrame, hotspots: pd.DataFrame, n_genes: int, fdr: float) -> str:
    genes = len(eqtl.drop_duplicates(["gene", "tissue"]))
    said = f"{genes:,} of {n_genes:,} genes have an eQTL at a false discovery rate of {fdr:g}"
    kinds = {
        "local": eqtl["local"].eq(True).sum(),
        "distant": eqtl["local"].eq(False).sum(),
        "of unknown place": eqtl["local"].isna().sum(),
    }
    if counts := ", ".join(f"{size:,} {kind}" for kind, size in kinds.items() if size):
        said += f": {counts}"
    spots = f"{len(hotspots):,} hotspot" + "s" * (len(hotspots) > 1)
    return f"{said}; {spots}." if len(hotspots) else f"{said}."
