"""Running the sample checks, and recording what they find."""

import numpy as np

from addivlib.cohort.checks.duplicates import MOST_FEATURES, duplicate_pairs
from addivlib.cohort.checks.mismatch import genotype_mismatches
from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.cleaned import Cleaned
from addivlib.cohort.qc.log import Log
from addivlib.cohort.store import evenly_spaced, oriented
from addivlib.cohort.windows import cis_windows
from addivlib.config.inputs import Inputs
from addivlib.io.notes import note

_CIS_DISTANCE = 100_000

Flags = dict[int, list[str]]


def check_samples(
    inputs: Inputs, cohort: Cleaned, sexes: dict[str, dict[str, str]], log: Log
) -> set[str]:
    """Flag samples, and return those that the config asks to drop.

    `sexes` gives each sample's label, for each file that records sex.
    """
    samples, requested = cohort.samples, inputs.qc.drop_flagged
    duplicates, pairs = _duplicates(cohort)
    found = {
        "genotype_mismatch": _mismatches(inputs, cohort),
        "sex_mismatch": _sex_mismatches(cohort, sexes),
        "duplicate_sample": duplicates,
    }
    dropped: set[int] = set()
    for reason, details in found.items():
        rows = sorted(details)
        text = ("; ".join(details[i]) for i in rows)
        log.add("sample", (samples[i] for i in rows), "flagged", reason, text)
        if reason in requested:
            if reason == "duplicate_sample":
                rows = _spare_copies(pairs, set(found["genotype_mismatch"]), dropped)
            names = [samples[i] for i in rows if i not in dropped]
            log.add("sample", names, "dropped", reason, "as `drop_flagged` asks")
            dropped.update(rows)
    return {samples[i] for i in dropped}


def _spare_copies(pairs: list[tuple[int, int]], suspect: set[int], gone: set[int]) -> list[int]:
    """Of each pair, keep the sample that fits its genotypes, and else the first."""
    spare = {i if i in suspect and j not in suspect else j for i, j in pairs if not {i, j} & gone}
    return sorted(spare)


def _mismatches(inputs: Inputs, cohort: Cleaned) -> Flags:
    store = cohort.instruments.store
    if store.encoding == "continuous":
        return {}
    sites, spans = cohort.coordinates()
    # Merged markers from afar would break the order that windows rely on.
    sites = sites[sites[:, 2] == np.maximum.accumulate(sites[:, 2])]
    windows = cis_windows(sites, spans, _CIS_DISTANCE)
    found = genotype_mismatches(store, cohort.genes.values, cohort.design.values, windows)
    if found is None:
        detail = "The eQTL are too few or too weak to check expression against genotypes."
        note(inputs.expression.path, "mismatch_check_skipped", detail)
    return {
        m.sample: [
            f"best-fitting other sample: {cohort.samples[m.best]} (z = {m.best_fit:.1f}, "
            f"against {m.own_fit:.1f} for its own genotypes)"
        ]
        for m in found or ()
    }


def _sex_mismatches(cohort: Cleaned, sexes: dict[str, dict[str, str]]) -> Flags:
    found: Flags = {}
    for source, recorded in sexes.items():
        labels = [recorded[sample] for sample in cohort.samples]
        against = sex_mismatches(labels, source, cohort.instruments.x_markers, cohort.genes.values)
        for i, detail in against.items():
            found.setdefault(i, []).append(detail)
    return found


def _duplicates(cohort: Cleaned) -> tuple[Flags, list[tuple[int, int]]]:
    panel = cohort.instruments.store.select(cohort.instruments.autosomal).thinned(MOST_FEATURES)
    expression = cohort.genes.values
    matrices = {
        "genotypes": oriented(panel.rows(slice(None)), panel.encoding),
        "expression": expression[evenly_spaced(len(expression), MOST_FEATURES)],
    }
    found: Flags = {}
    pairs = []
    for what, values in matrices.items():
        for i, j, distance in duplicate_pairs(values):
            pairs.append((i, j))
            for one, other in ((i, j), (j, i)):
                detail = (
                    f"same {what} as {cohort.samples[other]} ({distance:.1%} of the usual distance)"
                )
                found.setdefault(one, []).append(detail)
    return found, pairs
