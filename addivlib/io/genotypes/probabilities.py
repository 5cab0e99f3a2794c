"""Checking founder probabilities, whatever file they came from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.genotypes.source import Chunk

# What writing one probability with two decimals can do to it, and the most allowed for a sum.
_ROUNDING, _MOST_ROUNDING = 0.005 + 1e-9, 0.05


def founder_chunk(
    file: File, markers: pd.DataFrame, values: Floats, samples: Sequence[str]
) -> Chunk:
    """Return (markers, founders, samples) probabilities as each founder's expected copies."""

    def refusal(wrong: ArrayLike, cause: str, remedy: str) -> InputError:
        marker, sample = np.argwhere(wrong)[0]
        shown = ", ".join(f"{value:.4g}" for value in values[marker, :16, sample])
        place = f"marker {markers['snp'].iloc[marker]!r}, sample {samples[sample]!r}"
        return InputError(str(file), f"{cause} ({shown})", remedy, place)

    gaps, total = np.isnan(values), values.sum(axis=1)
    if (partial := gaps.any(axis=1) & ~gaps.all(axis=1)).any():
        remedy = "Fill them in, or mark every founder as missing."
        raise refusal(partial, "only some of the founders' probabilities are missing", remedy)
    if (negative := (values < -_ROUNDING).any(axis=1)).any():
        remedy = "If it stands for a missing one, list it under `missing`."
        raise refusal(negative, "a probability is negative", remedy)
    if (off := np.abs(total - 1) > min(_ROUNDING * values.shape[1], _MOST_ROUNDING)).any():
        found = total[off][0]
        remedy = "Check that `founders` names every founder."
        if np.isclose(found, (2, 100), rtol=_MOST_ROUNDING).any():
            remedy = f"For dosages or percentages, divide them by {2 if found < 3 else 100}."
        elif not found:
            remedy = "Write NA for every founder where the genotype is unknown."
        raise refusal(off, f"the probabilities sum to {found:.4g}, and not to one", remedy)
    values = values.clip(0)
    copies = 2 * values / values.sum(axis=1, keepdims=True)
    return Chunk(markers, copies.reshape(-1, len(samples)))
