"""The search among related samples, whose covariance is fitted together with the signals."""

from collections.abc import Callable

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats
from addivlib.model.finemap import markers
from addivlib.model.finemap.search import Found
from addivlib.model.finemap.view import TraitView
from addivlib.model.kinship.covariance import TraitCovariance


def search_whitened(
    trait: Floats,
    adjustment: Adjustment,
    search: Callable[[Floats], tuple[TraitView, Found]],
) -> tuple[TraitView, Found]:
    """Search with the trait's covariance, and again with that of what the signals leave.

    A strong signal passes for heritability, and would be partly whitened away with it. A scan
    avoids that by leaving a chromosome out, but signals on several chromosomes need one covariance.
    """
    covariance, identity = TraitCovariance.of(trait, adjustment), np.eye(len(trait))
    view, found = search(covariance.whiten(identity).T)
    if not len(found.leads):
        return view, found
    whitened = view.states(found.leads).reshape(-1, len(trait))
    slopes = np.linalg.lstsq(whitened.T, view.trait, rcond=1e-6)[0]
    columns = markers.states(view.genotypes(found.leads), view.data.coding)
    left = trait - slopes @ columns.reshape(-1, len(trait))
    return search(covariance.fitted_to(left).whiten(identity).T)
