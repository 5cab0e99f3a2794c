"""Running the sample checks, and recording what they find."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from addivlib.cohort.checks.by_tissue import TissueValues
from addivlib.cohort.checks.duplicates import MOST_FEATURES, duplicate_pairs
from addivlib.cohort.checks.mismatch import genotype_mismatches
from addivlib.cohort.checks.outliers import outlying_samples
from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.cleaned import Cleaned
from addivlib.cohort.qc.log import Log
from addivlib.cohort.store import evenly_spaced, oriented
from addivlib.cohort.windows import cis_windows
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools, Floats
from addivlib.io.notes import note

_CIS_DISTANCE = 100_000
_AS_ASKED = "as `drop_flagged` asks"

Flags = dict[int, list[str]]


def check_samples(
    inputs: Inputs, measured: Cleaned, everyone: Cleaned, sexes: dict[str, dict[str, str]], log: Log
) -> tuple[Bools, Bools]:
    """Flag samples, and return the (samples, tissues) and the samples that the config asks to drop.

    Those with expression are judged among themselves, so that the others change no verdict on
    them. `sexes` gives each sample's label, for each file that records sex.
    """
    has = np.any(everyone.genes.measured, axis=1)
    lost, gone = np.zeros_like(everyone.genes.measured), np.zeros_like(has)
    lost[has], gone[has] = _check_measured(inputs, measured, sexes, log)
    if has.all():
        return lost, gone
    duplicates, pairs = _duplicates(everyone, tissues=[])
    spare = {i if has[j] else j for i, j in pairs if not gone[[i, j]].any()}
    found = {"sex_mismatch": _sex_mismatches(everyone, sexes, []), "duplicate_sample": duplicates}
    for reason, details in found.items():
        for i in sorted(i for i in details if not has[i]):
            name = everyone.samples[i]
            log.add("sample", [name], "flagged", reason, "; ".join(details[i]))
            to_drop = reason in inputs.qc.drop_flagged and (details is not duplicates or i in spare)
            if to_drop and not gone[i]:
                log.add("sample", [name], "dropped", reason, _AS_ASKED)
                gone[i] = True
    return lost, gone


def _check_measured(
    inputs: Inputs, cohort: Cleaned, sexes: dict[str, dict[str, str]], log: Log
) -> tuple[Bools, Bools]:
    samples, requested = cohort.samples, inputs.qc.drop_flagged
    duplicates, pairs = _duplicates(cohort, cohort.genes.by_tissue())
    mismatches, misfits, fits = _mismatches(inputs, cohort)
    found = {
        "genotype_mismatch": mismatches,
        "sex_mismatch": _sex_mismatches(cohort, sexes, list(cohort.genes.by_tissue())),
        "duplicate_sample": duplicates,
    }
    dropped: set[int] = set()
    lost = np.zeros_like(misfits)
    for reason, details in found.items():
        rows = sorted(details)
        text = ("; ".join(details[i]) for i in rows)
        log.add("sample", (samples[i] for i in rows), "flagged", reason, text)
        if reason in requested:
            if reason == "genotype_mismatch":
                # A tissue that fits vouches for the genotypes, so only the others are wrong.
                lost, rows = misfits, [i for i in rows if not fits[i].any()]
                for i, number in np.argwhere(misfits & fits.any(axis=1, keepdims=True)).tolist():
                    detail = f"{inputs.tissues[number].name}: left out, as `drop_flagged` asks"
                    log.add("sample", [samples[i]], "flagged", "not_in_tissue", detail)
            if reason == "duplicate_sample":
                rows = _spare_copies(pairs, set(found["genotype_mismatch"]), dropped)
            names = [samples[i] for i in rows if i not in dropped]
            log.add("sample", names, "dropped", reason, _AS_ASKED)
            dropped.update(rows)
    for number, tissue in enumerate(cohort.genes.by_tissue()):
        for i, detail in outlying_samples(tissue).items():
            log.add("sample", [samples[i]], "flagged", "expression_outlier", detail)
            if "expression_outlier" in requested and i not in dropped:
                lost[i, number], detail = True, f"{tissue.label} left out, {_AS_ASKED}"
                log.add("sample", [samples[i]], "flagged", "not_in_tissue", detail)
    return lost, np.isin(np.arange(len(samples)), list(dropped))


def _spare_copies(pairs: list[tuple[int, int]], suspect: set[int], gone: set[int]) -> list[int]:
    """Of each pair, keep the sample that fits its genotypes, and else the first."""
    spare = {i if i in suspect and j not in suspect else j for i, j in pairs if not {i, j} & gone}
    return sorted(spare)


def _mismatches(inputs: Inputs, cohort: Cleaned) -> tuple[Flags, Bools, Bools]:
    """Also return the (samples, tissues) that were checked and do not fit, and those that do."""
    store, flags = cohort.instruments.store, Flags()
    misfits, fits = (np.zeros_like(cohort.genes.measured) for _ in range(2))
    if store.encoding == "continuous":
        return flags, misfits, fits
    sites, spans = cohort.coordinates()
    # Merged markers from afar would break the order that windows rely on.
    sites = sites[sites[:, 2] == np.maximum.accumulate(sites[:, 2])]
    windows = cis_windows(sites, spans, _CIS_DISTANCE)
    for number, tissue in enumerate(cohort.genes.by_tissue()):
        rows, genomes = np.flatnonzero(tissue.measured), store.of_samples(tissue.measured)
        covariates = cohort.design.values[rows]
        found = genotype_mismatches(genomes, tissue.values, covariates, windows[tissue.genes])
        if found is None:
            detail = f"The eQTL are too few or too weak to check {tissue.label} against genotypes."
            note(inputs.tissues[number].path, "mismatch_check_skipped", detail)
            continue
        for m in found:
            misfits[rows[m.sample], number] = True
            flags.setdefault(int(rows[m.sample]), []).append(
                f"{tissue.name}: "
                * bool(tissue.name)
                + f"best-fitting other sample: {cohort.samples[rows[m.best]]} "
                f"(z = {m.best_fit:.1f}, against {m.own_fit:.1f} for its own genotypes)"
            )
        fits[:, number] = tissue.measured & ~misfits[:, number]
    return flags, misfits, fits


def _sex_mismatches(
    cohort: Cleaned, sexes: dict[str, dict[str, str]], tissues: list[TissueValues]
) -> Flags:
    found: Flags = {}
    for source, recorded in sexes.items():
        labels = [recorded[sample] for sample in cohort.samples]
        x_markers = cohort.instruments.x_markers
        against = sex_mismatches(labels, source, x_markers, tissues)
        for i, detail in against.items():
            found.setdefault(i, []).append(detail)
    return found


def _duplicates(
    cohort: Cleaned, tissues: Iterable[TissueValues]
) -> tuple[Flags, list[tuple[int, int]]]:
    panel = cohort.instruments.store.select(cohort.instruments.autosomal).thinned(MOST_FEATURES)

    def matrices() -> Iterator[tuple[str, Sequence[int], Floats]]:
        # Of replicate animals, which the sample sheet gives one genome, the first stands for all.
        firsts = ~pd.Index(cohort.genotype_ids).duplicated()
        genomes = oriented(panel.of_samples(firsts).rows(slice(None)), panel.encoding)
        yield "genotypes", np.flatnonzero(firsts).tolist(), genomes
        for tissue in tissues:
            values = tissue.values[evenly_spaced(len(tissue.values), MOST_FEATURES)]
            yield tissue.label, np.flatnonzero(tissue.measured).tolist(), values

    found: Flags = {}
    pairs = []
    for what, rows, values in matrices():
        for first, second, distance in duplicate_pairs(values):
            i, j = rows[first], rows[second]
            pairs.append((i, j))
            for one, other in ((i, j), (j, i)):
                detail = (
                    f"same {what} as {cohort.samples[other]} ({distance:.1%} of the usual distance)"
                )
                found.setdefault(one, []).append(detail)
    return found, pairs
