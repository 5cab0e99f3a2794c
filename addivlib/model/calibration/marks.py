"""Fine-mapping's answers to planted causes, and how often they are right."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.seeds import generator
from addivlib.core.threads import one_thread
from addivlib.model.calibration.questions import KINDS, MEDIATED, Planter, Question
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.finemap.thresholds import NAMED, REAL_SIGNAL
from addivlib.model.finemap.verdicts import Verdict, credible_set
from addivlib.model.outcomes import Outcome
from addivlib.model.tables import typed_table

_MARKS = dict.fromkeys(("right", "wrong", "in_set", "signal", "direct"), "float64")


@dataclass(frozen=True)
class Calibration:
    """A row for each question: its `kind`, and its marks, which are NaN where they do not apply."""

    marks: pd.DataFrame

    @classmethod
    def concatenate(cls, parts: Sequence["Calibration"]) -> "Calibration":
        return cls(pd.concat([part.marks for part in parts], ignore_index=True))

    def table(self) -> pd.DataFrame:
        """Return the rows of calibration.tsv. A kind that could not be planted has no marks."""
        groups = self.marks.groupby("kind")
        table = groups.mean().reindex(list(KINDS))
        table.insert(0, "questions", groups.size().reindex(table.index, fill_value=0))
        return table.rename_axis("kind").reset_index()


def per_round(n_genes: int) -> int:
    """Return how many questions share a copy of the expression, of which they change little."""
    return len(KINDS) * int(np.clip(n_genes // 500, 1, 4))


def calibrate(
    mapper: FineMapper,
    traits: Sequence[Outcome],
    count: int,
    seed: int,
    rounds: range | None = None,
) -> Calibration:
    """Ask `count` questions, or those of some `rounds`. The real `traits` take turns in them."""
    size, rows = per_round(mapper.data.n_genes), []
    order = generator(seed, "calibration").permutation(len(traits))
    with one_thread():
        for number in range(-(-count // size)) if rounds is None else rounds:
            real = traits[order[number % len(traits)]]
            planter = Planter(mapper.genes, real, generator(seed, "calibration", number))
            kinds = (
                list(KINDS)[i % len(KINDS)]
                for i in range(number * size, min((number + 1) * size, count))
            )
            questions = [question for kind in kinds if (question := planter.ask(kind))]
            gone = [each.gene for each in questions if each.kind in ("orphan", "hidden")]
            eqtl = mapper.known_eqtl[~mapper.known_eqtl["gene"].isin(gone)]
            changed = replace(mapper, data=planter.data, eqtl=eqtl)
            rows += [_mark(changed, question) for question in questions]
    return Calibration(typed_table(rows, {"kind": "object"} | _MARKS))


def _mark(mapper: FineMapper, question: Question) -> dict[str, Any]:
    """Mark the signals that are linked to the planted variant. A gene is named above `NAMED`."""
    search, numbers = (
        mapper.search(question.outcome, None, question.snps),
        mapper.positions.gene_number,
    )
    signals = [signal for _, signal in search.found()] if search else []
    here = [Verdict(s) for s in signals if s.snp in question.snps and s.probability >= REAL_SIGNAL]
    truth, named, held = numbers[question.gene] if question.kind in MEDIATED else -1, set(), False
    for verdict in here:
        for each in (verdict.near, verdict.distant):
            named |= {*numbers[each.columns[each.probability * verdict.signal.probability > NAMED]]}
        probabilities = np.append(verdict.near.probability, verdict.signal.posterior.direct)
        inside = credible_set(probabilities, mapper.settings.coverage)
        held |= truth in np.append(numbers[verdict.near.columns], -1)[inside]
    return {
        "kind": question.kind,
        "right": truth in named if truth >= 0 else np.nan,
        "wrong": bool(named - {truth}),
        "in_set": held if here and question.kind != "distant" else np.nan,
        "signal": bool(here),
        "direct": any(verdict.word == "direct" for verdict in here),
    }
