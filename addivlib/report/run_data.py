"""What the views draw that belongs to no one trait."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from addivlib.report.figures.samples import components
from addivlib.report.loci import LocusView
from addivlib.report.packing import in_bytes, in_digits, rounded, whole
from addivlib.report.run import Run
from addivlib.report.trait_data import along
from addivlib.results.genes import STATUSES, keys_of
from addivlib.results.text import places

GENES_IN_A_PART = 64
_MOST_MARKERS = 5


def outline(run: Run, loci: dict[str, list[LocusView]]) -> dict[str, Any]:
    """Return what the first view needs: the genome, and each trait's loci."""
    genome = run.genome

    def mark(locus: LocusView) -> dict[str, Any]:
        row, name = locus.row, ""
        if locus.mapped and row.verdict == "gene":
            name = run.genes.at[keys_of(locus.mapped.signals, "lead_").iloc[0], "short"]
        where = {"key": locus.key, "place": locus.place, "x": round(along(run, [row.lead_snp])[0])}
        found = {"lod": round(row.lod, 1), "standing": locus.standing, "gene": name}
        return where | found | {"headline": locus.headline}

    return {
        "byPosition": genome.by_position,
        "length": genome.length,
        "chromosomes": [
            {"name": name, "origin": genome.origins[name]}
            | {"from": start * genome.length, "to": end * genome.length}
            for name, (start, end) in genome.spans.items()
        ],
        "traits": [{"name": name, "loci": [*map(mark, own)]} for name, own in loci.items()],
        "statuses": STATUSES,
    }


def catalogue(run: Run) -> dict[str, Any]:
    """Return every gene, with its eQTL and its roles. A gene is its row of `genes`."""
    genes, eqtl, roles = run.genes, run.eqtl, _roles(run)
    return {
        "genes": {
            "id": genes["id"].tolist(),
            "symbol": genes["symbol"].where(genes["symbol"] != genes["id"], "").tolist(),
            **{name: genes[name].tolist() for name in ("tissue", "chromosome", "status")},
            "start": whole(genes["start"]),
            "size": whole(genes["end"] - genes["start"]),
        },
        "eqtl": {
            "gene": genes.index.get_indexer(eqtl["gene"]).tolist(),
            "snp": eqtl["snp"].tolist(),
            "x": whole(along(run, eqtl["snp"])),
            "place": places(eqtl, "snp"),
            "kind": eqtl["local"].map({True: "local", False: "distant"}).fillna("").tolist(),
            "lod": rounded(eqtl["lod"]),
            "variance": rounded(eqtl["variance_explained"], 2),
            "hotspot": whole(eqtl["hotspot"]),
        },
        "roles": {
            "gene": genes.index.get_indexer(roles["key"]).tolist(),
            "trait": roles["trait"].tolist(),
            "locus": roles["signal"].astype(str).tolist(),
            "role": roles["role"].tolist(),
            "probability": rounded(roles["probability"]),
        },
    }


def sample_data(run: Run) -> dict[str, Any]:
    measured, scores, shares = components(run.cohort)
    flags = run.flagged.groupby("id")["reason"].agg(", ".join)
    return {
        "ids": run.cohort.samples,
        "splits": [
            {"by": by.name, "names": by.group_names, "groups": by.groups.tolist()}
            for by in run.cohort.interacting()
        ],
        "shares": rounded(shares, 2),
        "components": {
            "id": measured,
            "x": rounded(scores[:, 0]),
            "y": rounded(scores[:, 1]),
            "flags": flags.reindex(measured).fillna("").tolist(),
        },
    }


def expression_parts(run: Run) -> Iterator[tuple[list[int], list[dict[str, Any]]]]:
    """Yield some genes' rows and their samples' values, the likeliest to be asked for first."""
    individuals, everyone = run.individuals, run.individuals.observed()
    eqtl = run.eqtl.sort_values("lod", ascending=False, kind="stable")
    wanted = [*_roles(run)["key"]]
    for outcome in (one for one in run.outcomes if one.analyses):
        wanted += [*outcome.main.significant.index]
    usable = individuals.columns[individuals.columns >= 0]
    order = (
        pd.Index([*wanted, *eqtl["gene"], *usable.index])
        .unique()
        .intersection(usable.index, sort=False)
    )
    nearest = individuals.nearest_snps.drop(eqtl["gene"], errors="ignore")
    best = eqtl.groupby("gene").head(_MOST_MARKERS)
    leads = pd.Series([*best["snp"], *nearest], [*best["gene"], *nearest.index], object)
    rows, snps = leads.groupby(level=0).indices, leads.tolist()
    numbers = individuals.snp_numbers(snps).tolist()
    known: dict[int, dict[str, Any]] = {}

    def marker(row: int, values: np.ndarray) -> dict[str, Any]:
        # Founders are grouped anew for each gene.
        if run.cohort.founders or numbers[row] not in known:
            known[numbers[row]] = in_digits(snps[row], everyone.marker(numbers[row], values))
        return known[numbers[row]]

    for start in range(0, len(order), GENES_IN_A_PART):
        keys = order[start : start + GENES_IN_A_PART]
        columns = everyone.expression(usable[keys].to_numpy()).T
        yield (
            run.genes.index.get_indexer(keys).tolist(),
            [
                {"values": in_bytes(x), "markers": [marker(row, x) for row in rows.get(key, ())]}
                for key, x in zip(keys, columns, strict=True)
            ],
        )


def _roles(run: Run) -> pd.DataFrame:
    """Return each gene's places at the signals, likeliest first, allowing for chance ones."""
    rows = []
    for outcome in run.outcomes:
        if mapping := outcome.mapping:
            named = set(
                mapping.with_verdict("gene")[["signal", "lead_gene"]].itertuples(False, None)
            )
            real = mapping.signals.set_index("signal")["probability"].to_dict()
            for table in (mapping.candidates.dropna(subset="gene"), mapping.mediators):
                for row, key in zip(table.itertuples(), keys_of(table), strict=True):
                    role = "a distant mediator"
                    if table is not mapping.mediators:
                        role = "in the credible set" if row.in_set else "an unlikely candidate"
                        role = "named as the cause" if (row.signal, key) in named else role
                    rows.append(
                        (key, outcome.name, row.signal, role, real[row.signal] * row.probability)
                    )
    table = pd.DataFrame(rows, columns=["key", "trait", "signal", "role", "probability"])
    return table.sort_values("probability", ascending=False, kind="stable")
