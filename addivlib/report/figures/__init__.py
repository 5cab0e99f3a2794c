"""The figures: each drawn once, and written as PNG and SVG."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from addivlib.io.files.write import atomic_path
from addivlib.report.figures import (
    controls,
    curves,
    eqtl,
    eqtl_map,
    forest,
    founders,
    genome,
    outcomes,
    overview,
    qq,
    samples,
    stability,
    strength,
)
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import locus, scan
from addivlib.results.plots.canvas import STYLE, Drawing, NothingToDraw
from addivlib.results.signals import DAGGER, DAGGER_NOTE
from addivlib.results.text import file_stems

# By the first part of the file name: the title, and the function that draws it.
OF_TRAIT: dict[str, tuple[str, Callable[[Run, TraitReport], Drawing]]] = {
    "scan": ("Genome scan", lambda run, outcome: scan.draw(run.results, outcome.name)),
    "outcome": ("The trait by genotype", outcomes.draw),
    "founders": ("Founders' effects", founders.draw),
    "curves": ("Dose-response curves", curves.draw),
    "genome": ("Results along the genome", genome.draw),
    "forest": ("Effects of the top genes", forest.draw),
    "controls": ("Real against shuffled genotypes", controls.draw),
    "stability": ("Stability paths", stability.draw),
    "eqtl": ("Expression and trait by genotype", eqtl.draw),
    "strength": ("Instrument strength", strength.draw),
    "qq": ("QQ plot", qq.draw),
}
# Without dates and versions, equal runs give equal files.
_FORMATS: dict[str, dict[str, Any]] = {
    # The usual level of compression takes two thirds longer, for files an eighth smaller.
    ".png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    ".svg": {"metadata": {"Date": None, "Creator": None}},
}


@dataclass(frozen=True)
class Picture:
    """A figure as the page knows it. `stem` names its files.

    `trait` is empty for a figure of the whole run. If it is not `drawn`, the caption says why.
    """

    kind: str
    trait: str
    stem: str
    title: str
    caption: str = ""
    drawn: bool = False


def write_figures(run: Run, folder: Path, shard: int = 0, n_shards: int = 1) -> dict[int, Picture]:
    """Draw a share of the figures, and return them by their place on the page."""
    folder.mkdir(exist_ok=True)
    wanted = list(enumerate(_wanted(run)))[shard::n_shards]
    return {place: _write(picture, folder, draw) for place, (picture, draw) in wanted}


def kinds_of(run: Run, outcome: TraitReport) -> list[str]:
    """Return the keys of `OF_TRAIT` that apply to a trait."""
    applies = {
        "outcome": outcome.measured and outcome.ratio,
        "founders": outcome.measured and run.cohort.founders,
        "curves": len(outcome.curves),
        "scan": True,
    }
    return [kind for kind in OF_TRAIT if applies.get(kind, outcome.analyses)]


def _chosen(run: Run) -> set[str]:
    """Return the traits that get figures: as many as the config says, highest peak first."""
    most = run.config["figures"]
    ranked = sorted(run.outcomes, key=lambda one: -max(one.scans.thresholds["best_lod"], default=0))
    return {outcome.name for outcome in (ranked if most == "all" else ranked[:most])}


def _wanted(run: Run) -> Iterator[tuple[Picture, Callable[[], Drawing]]]:
    if len(run.outcomes) > 1:
        yield Picture("overview", "", "overview", "Traits by loci"), partial(overview.draw, run)
    yield Picture("samples", "", "samples", "Flagged samples"), partial(samples.draw, run)
    yield Picture("eqtl_map", "", "eqtl_map", "The eQTL map"), partial(eqtl_map.draw, run)
    stems = file_stems([outcome.name for outcome in run.outcomes])
    chosen = _chosen(run)
    for outcome, stem in zip(run.outcomes, stems, strict=True):
        if outcome.name not in chosen:
            continue
        for rows in outcome.mapping.each() if outcome.mapping else ():
            name, title = f"locus-{stem}-{rows.signals['signal'].iloc[0]}", locus.title(rows)
            drawn = partial(locus.draw, run.results, outcome.name, rows)
            yield Picture("locus", outcome.name, name, title), drawn
        for kind in kinds_of(run, outcome):
            title, draw = OF_TRAIT[kind]
            yield Picture(kind, outcome.name, f"{kind}-{stem}", title), partial(draw, run, outcome)


def _write(picture: Picture, folder: Path, draw: Callable[[], Drawing]) -> Picture:
    layout = ConstrainedLayoutEngine()
    # Starting from the defaults keeps out a user's matplotlibrc, which could hand names to TeX.
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        try:
            drawing = draw()
        except NothingToDraw as reason:
            return replace(picture, caption=str(reason))
        if any(DAGGER in text.get_text() for text in drawing.figure.findobj(Text)):
            drawing.figure.text(0.005, 0.005, DAGGER_NOTE, size=6.5, color="#555555")
            layout.set(rect=(0, 0.03, 1, 0.97))
        # Laid out once here; a figure that had a layout engine would be drawn twice in each format.
        layout.execute(drawing.figure)
        drawing.figure.set_layout_engine(None)
        for suffix, options in _FORMATS.items():
            with atomic_path(folder / f"{picture.stem}{suffix}") as path:
                drawing.figure.savefig(path, **options)
    return replace(picture, caption=drawing.caption, drawn=True)
