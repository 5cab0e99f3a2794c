"""Write locus.csv, which susie.R reads: z scores, and genotypes of other people than the GWAS's."""

import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
haplotypes = rng.standard_normal((2, 20_000, 60))
for snp in range(1, 60):
    haplotypes[..., snp] = 0.98 * haplotypes[..., snp - 1] + 0.2 * haplotypes[..., snp]
genotypes = (haplotypes > rng.uniform(-0.3, 0.3, 60)).sum(axis=0)
trait = 0.15 * genotypes[:, 20] + rng.standard_normal(len(genotypes))
r = np.corrcoef(trait[200:], genotypes[200:].T)[0, 1:]
z = r * np.sqrt(19_798 / (1 - r**2))
calls = ["g" + "".join(map(str, snp)) for snp in genotypes[:200].T]
pd.DataFrame({"z": z.round(4), "genotypes": calls}).to_csv("locus.csv", index=False)
