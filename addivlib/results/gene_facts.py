"""All that a run says of one gene."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from addivlib.results import text
from addivlib.results.folder import ResultFolder
from addivlib.results.genes import STATUSES, short_names
from addivlib.results.signals import DAGGER, DAGGER_NOTE, chance, put_down_to_direct
from addivlib.results.terminal import paragraph, table

_MOST_TESTS = 10


@dataclass(frozen=True, repr=False)
class GeneFacts:
    """The gene's rows of the tables. `genes` has one for each of its probes and tissues.

    `candidates` also has each signal's `chromosome`, `start`, `end`, `lead_snp` and `verdict`.
    `notes` say what the folder cannot tell.
    """

    genes: pd.DataFrame
    eqtl: pd.DataFrame
    candidates: pd.DataFrame
    mediators: pd.DataFrame
    effects: pd.DataFrame
    notes: tuple[str, ...]
    _fdr: float

    @classmethod
    def of(cls, results: ResultFolder, name: object) -> "GeneFacts":
        genes = results.find_genes(name)
        # Fine-mapping lists a gene once, under one of the probes that measure it.
        same = results.genes["symbol"].isin(genes["symbol"][genes["symbol"] != ""])
        same &= results.genes["chromosome"].isin(genes["chromosome"])
        probes = [*genes["id"], *results.genes["id"][same]]

        def rows(table: pd.DataFrame, ids: list[str]) -> pd.DataFrame:
            return table[table["gene"].isin(ids)].reset_index(drop=True)

        where = results.signals[["trait", "signal", "chromosome", "start", "end", "lead_snp"]]
        where = where.assign(verdict=results.signals["verdict"])
        candidates = rows(results.candidates, probes).merge(where, on=["trait", "signal"])
        asked = {"eqtl": "listing its eQTL", "candidates": "listing its candidacies"}
        lacking = (
            results.lacks(table, why) for table, why in asked.items() if not results.has(table)
        )
        columns = ["symbol", "tissue", "chromosome", "start", "end", "status"]
        return cls(
            genes.set_index("id")[columns].reset_index(names="gene"),
            rows(results.eqtl, [*genes["id"]]),
            candidates.sort_values(
                "probability", ascending=False, kind="stable", ignore_index=True
            ),
            rows(results.mediators, probes),
            rows(results.effects, [*genes["id"]]),
            tuple(f"{note[0].upper()}{note[1:]}." for note in lacking),
            results.record["config"]["fdr"],
        )

    def for_trait(self, trait: str) -> "GeneFacts":
        tables = {name: getattr(self, name) for name in ("candidates", "mediators", "effects")}
        return replace(self, **{name: t[t["trait"] == trait] for name, t in tables.items()})

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        for gene, name in zip(self.genes.itertuples(), short_names(self.genes), strict=True):
            said = name + f" ({gene.gene})" * (gene.symbol not in ("", gene.gene))
            if at := text.region(gene.chromosome, gene.start, gene.end):
                said += f", {at},"
            yield from paragraph(f"{said} {STATUSES.get(gene.status, '')}".rstrip(" ,") + ".")
        eqtl, candidates, mediators = self.eqtl, self.candidates, self.mediators
        yield from table(
            "eQTL",
            {
                **self._which(eqtl),
                "where": text.places(eqtl, "snp"),
                "lead SNP": eqtl["snp"],
                "kind": eqtl["local"].map({True: "local", False: "distant"}),
                "LOD": eqtl["lod"].map("{:.1f}".format),
                "variance": eqtl["variance_explained"].map("{:.0%}".format),
                "hotspot": eqtl["hotspot"].map("{:.0f}".format, na_action="ignore"),
            },
        )
        yield from table(
            "A candidate at these signals",
            {
                "trait": candidates["trait"],
                "signal": candidates["signal"],
                "where": text.places(candidates, "lead_snp"),
                "probability": candidates["probability"].map(chance),
                "in credible set": candidates["in_set"].map({True: "yes", False: "no"}),
                "signal's verdict": candidates["verdict"],
            },
        )
        yield from table(
            "A distant mediator of these signals",
            {
                "trait": mediators["trait"],
                "signal": mediators["signal"],
                "probability": mediators["probability"].map(chance),
            },
        )
        if candidates.empty and mediators.empty and len(self.notes) < 2:
            yield from ("", "It is a candidate at no signal, which does not clear it.")
        yield from self._tests()
        for note in self.notes:
            yield from ("", *paragraph(note))

    def _tests(self) -> Iterator[str]:
        tested = self.effects.query("method == 'crossfit' and status == 'tested'")
        tests = tested.sort_values("p_value", kind="stable").head(_MOST_TESTS)
        direct = put_down_to_direct(tests, self._fdr)
        limits = (tests[end].map(text.number).astype(object) for end in ("ci_low", "ci_high"))
        yield from table(
            "By instruments alone (crossfit)"
            + f", the best {len(tests)} of {len(tested)} tests" * (len(tests) < len(tested)),
            {
                "trait": tests["trait"],
                **self._which(tests),
                "effect": tests["estimate"].map(text.number),
                "interval": next(limits) + " to " + next(limits),
                "q": tests["q_value"].map(text.probability),
                "": direct.map({True: DAGGER, False: ""}),
            },
        )
        if direct.any():
            yield f"  {DAGGER_NOTE}"

    def _which(self, rows: pd.DataFrame) -> dict[str, pd.Series]:
        """Return the columns that tell the gene's probes and tissues apart."""
        return {key: rows[key] for key in ("gene", "tissue") if self.genes[key].nunique() > 1}
