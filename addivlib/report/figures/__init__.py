"""The figures: each drawn once, and written as PNG and SVG."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.style
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from addivlib.io.files.write import atomic_path
from addivlib.report.figures import (
    controls,
    eqtl,
    forest,
    genome,
    locus,
    qq,
    samples,
    stability,
    strength,
)
from addivlib.report.figures.canvas import STYLE, Drawing, NothingToDraw
from addivlib.report.run import Run, TraitReport
from addivlib.report.text import file_stems
from addivlib.results.signals import DAGGER, DAGGER_NOTE

# By the first part of the file name: the title, and the function that draws it.
OF_TRAIT: dict[str, tuple[str, Callable[[Run, TraitReport], Drawing]]] = {
    "genome": ("Results along the genome", genome.draw),
    "forest": ("Effects of the top genes", forest.draw),
    "controls": ("Real against shuffled genotypes", controls.draw),
    "stability": ("Stability paths", stability.draw),
    "eqtl": ("Expression and trait by genotype", eqtl.draw),
    "strength": ("Instrument strength", strength.draw),
    "qq": ("QQ plot", qq.draw),
}
# Without dates and versions, equal runs give equal files.
_FORMATS = {".png": {"Software": None}, ".svg": {"Date": None, "Creator": None}}
_SCREEN_DPI = 110


@dataclass(frozen=True)
class Picture:
    """A figure on the page. With nothing to draw it has no `png`, and the caption says why."""

    title: str
    caption: str
    stem: str = ""
    png: bytes = b""
    width: int = 0


@dataclass(frozen=True)
class Figures:
    of_trait: dict[str, list[Picture]]
    samples: Picture
    of_signal: dict[str, list[Picture]] = field(default_factory=dict)


def write_figures(run: Run, folder: Path) -> Figures:
    folder.mkdir(exist_ok=True)
    stems = file_stems([outcome.name for outcome in run.outcomes])
    of_trait = {
        outcome.name: [
            _write(title, folder / f"{kind}-{stem}", draw, run, outcome)
            for kind, (title, draw) in OF_TRAIT.items()
        ]
        for outcome, stem in zip(run.outcomes, stems, strict=True)
    }
    of_signal = {
        outcome.name: [
            _write(
                locus.title(outcome, row),
                folder / f"locus-{stem}-{row.signal}",
                locus.draw,
                outcome,
                row,
            )
            for row in outcome.main.mapping.signals.itertuples()
        ]
        for outcome, stem in zip(run.outcomes, stems, strict=True)
        if outcome.main.mapping
    }
    flagged = _write("Flagged samples", folder / "samples", samples.draw, run)
    return Figures(of_trait, flagged, of_signal)


def _write(title: str, path: Path, draw: Callable[..., Drawing], *subjects: object) -> Picture:
    layout = ConstrainedLayoutEngine()
    # Starting from the defaults keeps out a user's matplotlibrc, which could hand names to TeX.
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        try:
            drawing = draw(*subjects)
        except NothingToDraw as reason:
            return Picture(title, str(reason))
        if any(DAGGER in text.get_text() for text in drawing.figure.findobj(Text)):
            drawing.figure.text(0.005, 0.005, DAGGER_NOTE, size=6.5, color="#555555")
            layout.set(rect=(0, 0.03, 1, 0.97))
        # Laid out once here; a figure that had a layout engine would be drawn twice in each format.
        layout.execute(drawing.figure)
        drawing.figure.set_layout_engine(None)
        for suffix, metadata in _FORMATS.items():
            with atomic_path(path.with_suffix(suffix)) as partial:
                drawing.figure.savefig(partial, metadata=metadata)
    png, width = path.with_suffix(".png").read_bytes(), drawing.figure.get_figwidth()
    return Picture(title, drawing.caption, path.name, png, round(width * _SCREEN_DPI))
