"""Filling in the page's templates, and packing as much of the run into it as its size allows."""

import base64
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
import pandas as pd

from addivlib.io.files.write import atomic_path
from addivlib.model.calibration.questions import KINDS
from addivlib.model.finemap.thresholds import NAMED, REAL_SIGNAL
from addivlib.model.thresholds import POWER
from addivlib.report import answer, flow, loci, run_data, signals
from addivlib.report.cautions import cautions, of_tests
from addivlib.report.figures import Picture
from addivlib.report.lead_snp import lead_snps
from addivlib.report.packing import pack
from addivlib.report.run import Run, TraitReport
from addivlib.report.trait_data import trait_data
from addivlib.results import scan_words, signal_words, text
from addivlib.results.genes import keys_of
from addivlib.results.signals import DAGGER_NOTE, chance

_TEMPLATES = Path(__file__).with_name("templates")
# Past this, a page is slow to open and too large to mail. The traits' curves and tables may take
# a share of it, and what is left goes to the genes' expression.
MOST_BYTES, _TRAITS_SHARE = 14_000_000, 0.45
# The points of a curve: at most, at least, and about how many bytes each brings with it.
_MOST_POINTS, _LEAST_POINTS, _BYTES_A_POINT = 50_000, 200, 8


def write_report(run: Run, out: Path, pictures: list[Picture]) -> None:
    """Write report.html in `out`, whose figures/ holds the pictures."""
    with atomic_path(out / "report.html") as partial:
        page = render(run, pictures)
        partial.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def render(run: Run, pictures: list[Picture]) -> str:
    """Return the page. Every value is escaped, and only its own scripts and style may run."""
    context = {"run": run, "config": run.config, "pictures": pictures}
    views = {outcome.name: loci.loci_of(outcome) for outcome in run.outcomes}
    parts = {
        "outline": pack(run_data.outline(run, views)),
        "catalogue": pack(run_data.catalogue(run)),
        "samples": pack(run_data.sample_data(run)),
    }
    allowance = int(MOST_BYTES * _TRAITS_SHARE / len(run.outcomes))
    for number, outcome in enumerate(run.outcomes):
        parts[f"trait-{number}"] = _trait_part(
            run, outcome, views[outcome.name], allowance, context
        )
    config_text = json.dumps(run.config, indent=2, ensure_ascii=False)
    page = _fill("page.html", **context, views=views, config_text=config_text)
    room = MOST_BYTES - len(page.encode(errors="replace")) - sum(map(len, parts.values()))
    held: list[list[int]] = []
    for genes, values in run_data.expression_parts(run):
        # Each part also has its tag, and its genes' numbers in `held`.
        room -= len(part := pack(values)) + 80 + 4 * len(genes)
        if room < 0 and held:
            break
        parts[f"expression-{len(held)}"] = part
        held.append(genes)
    return page + _fill("data.html", parts=parts | {"held": pack(held)})


def _trait_part(
    run: Run,
    outcome: TraitReport,
    own: list[loci.LocusView],
    allowance: int,
    context: dict[str, Any],
) -> str:
    context = context | {"outcome": outcome, "views": own}
    markup = {"trait": _fill("trait.html", **context)}
    markup |= {f"locus {locus.key}": _fill("locus.html", **context, locus=locus) for locus in own}
    if outcome.analyses:
        markup["tests"] = _fill("tests.html", **context)
    most = max(min(_MOST_POINTS, allowance // _BYTES_A_POINT), _LEAST_POINTS)
    while True:
        part = pack({"markup": markup} | trait_data(run, outcome, own, most))
        if len(part) <= allowance or most == _LEAST_POINTS:
            return part
        most = max(int(most * min(0.8, allowance / len(part))), _LEAST_POINTS)


def address(view: str, **names: object) -> str:
    """Return the address of a view, such as #gene?gene=Vwf&trait=insulin."""
    given = {key: name for key, name in names.items() if name is not None}
    return f"#{view}?{urlencode(given, quote_via=quote, errors='replace')}"


def _fill(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=text.number,
        probability=text.probability,
        chance=chance,
        percent=text.percent,
        count=text.count,
        listed=text.listed,
        thousands="{:,}".format,
    )
    environment.tests["known"] = pd.notna
    environment.globals.update(
        POWER=POWER,
        NAMED=NAMED,
        REAL_SIGNAL=REAL_SIGNAL,
        PLANTED=KINDS,
        DAGGER_NOTE=DAGGER_NOTE,
        address=address,
        answer=answer,
        signals=signals,
        signal_words=signal_words,
        scan_words=scan_words,
        flow=flow,
        loci=loci,
        cautions=cautions,
        of_tests=of_tests,
        keys_of=keys_of,
        lead_snps=lead_snps,
        place=text.place,
        region=text.region,
        library=_asset("echarts/*.min.js"),
        script=_asset("scripts/*.js"),
        style=_asset("page.css"),
    )
    return environment


def _asset(pattern: str) -> dict[str, str]:
    files = sorted(path for path in _TEMPLATES.glob(pattern) if not path.name.startswith("."))
    source = "\n".join(path.read_text(encoding="utf-8") for path in files)
    digest = hashlib.sha256(source.encode()).digest()
    return {"source": source, "hash": base64.b64encode(digest).decode()}
