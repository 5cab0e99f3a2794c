"""What `addiv show` prints and draws."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from addivlib.core.errors import InputError
from addivlib.io.files.write import atomic_path
from addivlib.results import telling
from addivlib.results.opened import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def show(
    results: Results, trait: str | None, gene: str | None, region: str | None, plot: Path | None
) -> str:
    """Return the answer. A figure is of the gene if there is one, else of the locus or the scan."""
    if plot and trait is None and gene is None:
        raise InputError("--plot", "there is nothing to draw", "Give --trait or --gene too.")
    if plot and plot.suffix.lower() not in _FORMATS:
        raise InputError(plot, "its ending names no format", f"Use one of {', '.join(_FORMATS)}.")
    trait = None if trait is None else results.trait(trait)
    parts: list[str] = []
    draw: Callable[[], Figure]
    if trait is not None and region is not None:
        if results.individuals and trait in results.individuals.traits:
            found = results.mediate(trait, region)
            parts, draw = [repr(found)], found.plot
        else:
            parts = [_stored(results, trait, region)]
            draw = partial(results.plot_locus, trait, region)
    elif region is not None:
        parts = ["\n".join(telling.of_region(results, results.stretch(region)))]
    elif trait is not None and gene is None:
        parts = ["\n".join(telling.of_trait(results, trait))]
        draw = partial(results.plot_scan, trait)
    if gene is not None:
        facts = results.gene(gene)
        parts.append(repr(facts if trait is None else facts.for_trait(trait)))
        draw = partial(results.plot_gene, gene, trait)
    if plot:
        _save(draw(), plot)
        parts.append(f"The figure is in {plot}")
    return "\n\n".join(parts) or repr(results)


def _stored(results: Results, trait: str, region: str) -> str:
    """Without the samples' data, a region can be answered only where the run has a signal."""
    try:
        results.require_individuals("mediating a region afresh")
        cause = f"a GWAS gives no sample's value of {trait!r}, with which to mediate afresh"
        refusal = InputError(results.folder, cause, "Ask for a region that has a signal.")
    except InputError as error:
        refusal = error
    mapped = results.mapped(trait)
    if mapped.signals.empty:
        raise refusal
    here = mapped.signals["signal"][results.stretch(region).holds(mapped.signals)]
    if here.empty:
        raise refusal
    lines = [line for one in here for line in telling.of_signals(results, trait, mapped.only(one))]
    return "\n".join([f"These are the run's own signals there, since {refusal.cause}.", *lines])


def _save(figure: "Figure", path: Path) -> None:
    from matplotlib import rc_context

    try:
        with atomic_path(path) as partial, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):  # Text stays editable.
                figure.savefig(partial)
    except OSError as error:
        cause = f"the figure cannot be written here ({error.strerror})"
        raise InputError(path, cause, "Choose a writable folder with free space.") from error
