"""Two studies in a real cross: how far verdicts move without ten samples, and sex-specific causes.

    python -m benchmarks.validation.finemap_mouse CONFIG drops TRAIT CHROMOSOME [--replicates 20]
    python -m benchmarks.validation.finemap_mouse CONFIG opposite [--replicates 60]

In `opposite`, a trait is one of CONFIG's plus a real gene with a local eQTL, whose effect has
opposite signs in the two levels of the first covariate. The expected LOD score is 4.5 to 9.5.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.interactions import Interaction
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import share_of, squares
from addivlib.model.association.scores import normal_scores
from addivlib.model.finemap.labels import label
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from benchmarks.common import Loaded, load, with_defaults

DROPPED = 10


def drops(real: Loaded, trait: str, chromosome: str, replicates: int) -> None:
    values, rows = real.traits.values[:, [real.traits.names.index(trait)]], []
    measured = np.flatnonzero(real.data.measured.any(axis=1) & ~np.isnan(values[:, 0]))
    for number in range(replicates):
        gone = np.random.default_rng(number).choice(measured, DROPPED, replace=False)
        kept = np.setdiff1d(np.arange(len(values)), gone)
        (found,) = with_defaults(real.data.take(kept), values[kept], real.snps, real.genes)
        signals = label(found, trait, real.genes, real.snps).signals
        rows.append(signals[signals["chromosome"] == chromosome][:1].assign(signals=len(signals)))
    table = pd.concat(rows)
    print(table[["direct_probability", "lead_probability", "signals"]].describe().round(2))
    print(table.groupby(["verdict", "lead_symbol"]).size())


def opposite(real: Loaded, replicates: int) -> None:
    data, rng, rows = real.data, np.random.default_rng(1), []
    sex = 1.0 * (data.covariates[:, 0] > data.covariates[:, 0].mean())
    by, positions = [Interaction("sex", sex, ("a", "b"))], Positions.of(real.snps, real.genes)
    mapper = FineMapper(data, positions, None, ScanSettings(), by, FineMapSettings(), 0.95)
    known, numbers = mapper.genes, positions.gene_number
    shares = squares(known.fits) / data.n_samples
    for row in rng.permutation(np.flatnonzero(known.local & (shares > 0.15)))[:replicates]:
        gene, trait = known.owners[row], rng.choice(real.traits.values.T)
        background = Outcome.of(np.where(data.measured.any(axis=1), trait, np.nan), data.adjustment)
        noise = normal_scores(background.adjusted[None], background.adjustment.basis)[0]
        weight = min(share_of(rng.uniform(4.5, 9.5), len(noise)) / shares[row], 0.8)
        values = np.sqrt(weight) * (2 * sex - 1) * known.values[gene] + 0 * background.values
        values[background.samples] += np.sqrt(1 - weight) * noise
        found = mapper.map(Outcome.of(values, data.adjustment))
        here = found.signals[
            found.signals["chromosome"] == positions.snp_chromosome[known.snps[row]]
        ]
        named = here[here["verdict"] == "gene"]
        right = numbers[named["lead_gene"]] == numbers[gene]
        rows.append((right.any(), (~right).any(), (named["interaction"][right] == 0).any()))
    print(pd.DataFrame(rows, columns=["right", "wrong", "right, by sex"]).sum(), f"of {len(rows)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("study", choices=["drops", "opposite"])
    parser.add_argument("where", nargs="*")
    parser.add_argument("--replicates", type=int)
    options = parser.parse_args()
    with load(options.config) as real:
        if options.study == "drops":
            drops(real, options.where[0], options.where[1], options.replicates or 20)
        else:
            opposite(real, options.replicates or 60)


if __name__ == "__main__":
    main()
