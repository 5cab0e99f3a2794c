"""What a trait's results say: the headline, the genes worth a look, and the study's reach."""

from dataclasses import dataclass

import numpy as np

from addivlib.model.descriptive import detectable_effects
from addivlib.report.run import TraitReport
from addivlib.results.text import count, listed


@dataclass(frozen=True)
class Detectable:
    """Effects found with probability `POWER`, in trait units per SD of expression.

    `best` is that of the most precisely estimated gene, and `typical` that of the median gene.
    """

    best: float
    typical: float


def detectable(outcome: TraitReport) -> Detectable | None:
    """Return None if no gene was tested."""
    tested = outcome.main.tested
    if tested.empty:
        return None
    errors = tested["se"].to_numpy() * outcome.expression_sd(tested.index)
    effects = detectable_effects(errors, outcome.main.fdr)
    return Detectable(float(effects.min()), float(np.median(effects)))


def headline(outcome: TraitReport) -> str:
    main = outcome.main
    if not main.n_with("tested", "indistinguishable"):
        return "Nothing found: no gene has a usable instrument, so no effect could be estimated."
    if not main.is_causal:
        picks, tally = main.picks
        if picks.empty:
            return f"Nothing found: {main.method} gives {tally.found}."
        return f"No causal claim can be made from this run: {main.method} gives {tally.found}" + (
            f", and {tally.by_chance} on shuffled genotypes."
            if len(tally.shuffled)
            else ", with no negative control."
        )

    genes, loci = main.significant, main.significant_loci
    doubted = [gene for gene in genes.index if main.doubt(gene)]
    if len(doubted) == len(genes) > 0:
        names = listed(outcome.names(doubted))
        return f"No gene is confirmed, though instruments alone make {names} significant."
    if main.mapping and genes.empty and len(loci):
        return (
            f"Instruments alone point to {main.tallies['n_significant_loci'].found}, and no gene."
        )
    genes = genes.drop(doubted)
    unresolved = int((~loci["resolved"].astype(bool)).sum())
    places = count(unresolved, "locus", "loci")
    if genes.empty and not unresolved:
        return f"Nothing found: no gene or locus is significant at q < {main.fdr:g}."
    if genes.empty:
        return f"The evidence supports an effect at {places}, but singles out no gene."
    names = listed(outcome.names(genes.index))
    text = f"The evidence supports an effect of {count(len(genes), 'gene')}: {names}."
    if unresolved:
        text += f" It also points to {places} where it cannot single out a gene."
    if doubted:
        text += f" Significant but not confirmed: {listed(outcome.names(doubted))}."
    return text


def top_genes(outcome: TraitReport, most: int) -> dict[str, list[str]]:
    """Return the genes to draw, under the reason for drawing them, best evidence first.

    Each reason keeps a few rows, so that one long list does not crowd out the others.
    """
    main, candidates = outcome.main, {}
    if main.is_causal:
        candidates["Significant"] = main.significant.index
        loci = main.significant_loci
        candidates["First in an unresolved locus"] = loci["lead_gene"]
        candidates["Stable, not significant"] = main.stable.index
    for analysis in outcome.analyses:
        if not analysis.is_causal:
            how = "Stable" if analysis.settings.subsamples else "In the lasso"
            candidates[f"{how} under {analysis.method}"] = analysis.picks[0].index
    groups: dict[str, list[str]] = {}
    seen: set[str] = set()
    for reason, genes in candidates.items():
        if fresh := [gene for gene in genes if gene not in seen]:
            groups[reason] = fresh
            seen.update(fresh)
    while sum(map(len, groups.values())) > most:
        max(reversed(groups.values()), key=len).pop()
    room = most // 2 - sum(map(len, groups.values()))
    if room > 0:
        rest = [gene for gene in main.tested.index[: most + len(seen)] if gene not in seen]
        groups["Next smallest p-values" if groups else "Smallest p-values"] = rest[:room]
    return {reason: genes for reason, genes in groups.items() if genes}
