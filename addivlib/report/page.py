"""Filling in the page's templates."""

import base64
import hashlib
import json
from functools import cache
from itertools import groupby
from pathlib import Path

import jinja2

from addivlib.io.files.write import atomic_path
from addivlib.model.finemap.thresholds import NAMED
from addivlib.model.thresholds import POWER
from addivlib.report import answer, flow, gene_table, signals, text
from addivlib.report.cautions import cautions
from addivlib.report.figures import Picture
from addivlib.report.lead_snp import lead_snps
from addivlib.report.run import Run
from addivlib.results import scan_words
from addivlib.results.schema import FIGURES
from addivlib.results.signals import DAGGER_NOTE, chance

_TEMPLATES = Path(__file__).with_name("templates")
# Past this, a page is slow to open and too large to mail, so later traits' images stay in files.
_EMBEDDED_BYTES = 2_000_000


def write_report(run: Run, out: Path, pictures: list[Picture]) -> None:
    """Write report.html in `out`, whose figures/ holds the pictures."""
    page = render(run, pictures, _embedded(pictures, out / FIGURES))
    with atomic_path(out / "report.html") as partial:
        partial.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def render(run: Run, pictures: list[Picture], embedded: dict[str, bytes]) -> str:
    """Return the page. Every value is escaped, and only its own script and style may run."""
    return _template().render(
        run=run,
        config=run.config,
        config_text=json.dumps(run.config, indent=2, ensure_ascii=False),
        pictures=pictures,
        embedded=embedded,
    )


def _embedded(pictures: list[Picture], folder: Path) -> dict[str, bytes]:
    """Return, by stem, the images that the page holds: the run's, and the first traits'."""
    images: dict[str, bytes] = {}
    for trait, group in groupby(pictures, lambda picture: picture.trait):
        if trait and sum(map(len, images.values())) > _EMBEDDED_BYTES:
            break
        images |= {p.stem: (folder / f"{p.stem}.png").read_bytes() for p in group if p.width}
    return images


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        number=text.number,
        probability=text.probability,
        chance=chance,
        percent=text.percent,
        count=text.count,
        listed=text.listed,
        thousands="{:,}".format,
        base64=_base64,
    )
    environment.globals.update(
        POWER=POWER,
        NAMED=NAMED,
        DAGGER_NOTE=DAGGER_NOTE,
        answer=answer,
        signals=signals,
        scan_words=scan_words,
        flow=flow,
        gene_table=gene_table,
        cautions=cautions,
        lead_snps=lead_snps,
        region=text.region,
        script=_asset("genes.js"),
        style=_asset("page.css"),
    )
    return environment.get_template("page.html")


def _asset(name: str) -> dict[str, str]:
    source = (_TEMPLATES / name).read_text(encoding="utf-8")
    return {"source": source, "hash": _base64(hashlib.sha256(source.encode()).digest())}


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
