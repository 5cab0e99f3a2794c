"""What fitting asks of a trait's model."""

from typing import Protocol

from addivlib.core.data import Floats


class Expansion(Protocol):
    """A log likelihood and its derivatives, at one value of the (m,) linear predictor.

    Attributes
    ----------
    score : (m,)
        The gradient: observed less expected cases or events.
    variance : (m,)
        The score's variance under the model.
    """

    log_likelihood: float
    score: Floats
    variance: Floats

    def information(self, design: Floats) -> Floats:
        """Return minus the Hessian in the coefficients of an (m, k) design."""
        ...

    def determinant_slope(self, design: Floats) -> Floats:
        """Return the (m,) gradient of log |information|, for a design whose information is I."""
        ...


class Likelihood(Protocol):
    """A model of m samples' trait, given each one's linear predictor."""

    def at(self, predictor: Floats) -> Expansion: ...
