"""Whether a matrix that a user gave can be a kinship matrix."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from addivlib.core.arrays import Floats
from addivlib.core.errors import InputError
from addivlib.core.projection import residualise_matrix

# Numbers with fewer decimals than the first are taken as exact, as those of a pedigree are.
_DECIMALS = range(2, 7)
# PLINK writes six digits, and GCTA single precision.
_RELATIVE_ROUNDING = 1e-5
# A negative eigenvalue below this share of the mean diagonal changes no fit by being set to 0.
_HARMLESS = 0.01
# PLINK and GCTA average each pair over the SNPs that both have. With a fifth of the calls missing
# in an intercross, the part of the matrix with negative eigenvalues has up to 6% of its norm.
_NEGATIVE_PART = 0.07


def check_kinship(matrix: Floats, samples: Sequence[str], source: str = "kinship") -> Floats:
    """Return the matrix, or raise an `InputError` that names `source`.

    It is made exactly symmetric, and loses any small negative eigenvalues that centring leaves.
    """
    n = len(samples)
    if matrix.shape != (n, n):
        cause = f"its shape is {matrix.shape}, and there are {n:,} samples"
        raise InputError(source, cause, "Give a row and a column for each sample.")

    def pair(place: np.intp) -> tuple[int, int, str]:
        i, j = divmod(int(place), n)
        return i, j, f"samples {samples[i]!r} and {samples[j]!r}"

    if not np.isfinite(matrix).all():
        cause = f"it has no value for {pair(np.isfinite(matrix).argmin())[2]}"
        raise InputError(source, cause, "Give the whole matrix, on both sides of its diagonal.")
    step = _rounding_step(matrix)
    i, j, names = pair(np.abs(matrix - matrix.T).argmax())
    if abs(matrix[i, j] - matrix[j, i]) > 1.5 * step:
        cause = f"it is not symmetric: {names} have {matrix[i, j]:g} and {matrix[j, i]:g}"
        raise InputError(source, cause, "Check that its rows and columns are labelled correctly.")
    matrix = (matrix + matrix.T) / 2
    if np.ptp(matrix) == 0:
        cause = "all of its values are equal, which makes all samples identical"
        raise InputError(source, cause, "Check that it is the right file.")
    # Independent rounding errors move an eigenvalue by up to step sqrt(n / 3).
    slack = max(step * np.sqrt(n), _HARMLESS * np.trace(matrix) / n)
    centred = residualise_matrix(matrix, np.full((n, 1), n**-0.5))
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(centred + slack * np.eye(n))
        return matrix
    values, vectors = np.linalg.eigh(centred)
    negative = values < 0
    is_slight = np.linalg.norm(values[negative]) <= _NEGATIVE_PART * np.linalg.norm(values)
    if is_slight and -values[0] < values.mean():
        return matrix - (vectors[:, negative] * values[negative]) @ vectors[:, negative].T
    raise InputError(
        source,
        f"it is not positive semidefinite: centred, it has an eigenvalue of {values[0]:.3g}, "
        "which neither rounding nor missing calls explain",
        "Give a covariance of the samples, as from PLINK's `--make-rel`, and not distances or "
        "KING's coefficients. Or set `kinship: genotypes`.",
    )


def _rounding_step(matrix: Floats) -> float:
    """Return the unit of the last digit that the values seem to have been written with."""
    least = _RELATIVE_ROUNDING * float(np.abs(matrix).max())
    values = matrix[:: max(len(matrix) // 100, 1)]
    for decimals in range(_DECIMALS.start - 1, _DECIMALS.stop):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return max(10.0**-decimals, least) if decimals in _DECIMALS else least
    return least
