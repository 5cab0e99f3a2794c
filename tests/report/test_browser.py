import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a file. Afterwards, it must have logged nothing and asked for nothing else."""
    page, events, opened = browser.new_page(offline=True), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: events.append(str(message)))
    page.on("request", lambda r: r.url.startswith("data:") or events.append(r.url))

    def go(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert events == opened


def column(page, key):
    script = """key => {
        const place = document.querySelector(`th[data-key=${key}]`).cellIndex;
        return [...document.querySelectorAll("#gene-table tbody tr")]
            .map(row => row.cells[place].textContent);
    }"""
    return page.evaluate(script, key)


def numbers(page, key):
    return [float(cell.replace("\N{MINUS SIGN}", "-") or "nan") for cell in column(page, key)]


def sort_by(page, key):
    page.locator(f"th[data-key={key}] button").dispatch_event("click")


def test_the_page_alone_shows_searches_and_sorts(visit, full, written, names, tmp_path):
    shutil.copy(written / "report.html", tmp_path)
    page = visit(tmp_path / "report.html")
    outcome = full.run.outcomes[0]
    tested, n = outcome.main.tested, len(outcome.main.tested)

    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 23
    assert page.locator("nav").evaluate("nav => getComputedStyle(nav).position") == "sticky"
    dead = "links => links.map(a => a.hash).filter(hash => !document.querySelector(hash))"
    assert page.locator("a[href^='#']").evaluate_all(dead) == []
    assert names.trait in page.title() and names.trait in page.inner_text("h1")
    assert page.locator("i, b:text-is('s')").count() == 0
    assert set(names.symbols) <= set(column(page, "symbol"))

    assert column(page, "gene")[:n] == tested.index.tolist()
    assert numbers(page, "q_value")[:n] == pytest.approx(tested["q_value"].tolist(), 0.05, 0)
    for ascending in (True, False):
        sort_by(page, "estimate")
        expected = tested["estimate"].sort_values(ascending=ascending).tolist()
        assert numbers(page, "estimate")[:n] == pytest.approx(expected, rel=0.005)
    sort_by(page, "position")
    assert column(page, "position")[:3] == [f"chr 1: {mb}.0 Mb" for mb in (10, 50, 90)]

    for query, found in {
        "tWICE": ["g4", "g3"],
        "</script>": [names.genes[2]],
        "$\\": [names.genes[1]],
        ".*": [],
    }.items():
        page.fill("#search", query)
        assert column(page, "gene") == found
    page.fill("#search", "")
    page.select_option("#status", "failed_qc")
    assert column(page, "verdict") == ["failed qc: every sample has the same value"]

    page.select_option("#status", "tested")
    page.select_option("#trait", label=names.noise)
    page.select_option("#method", "paper")
    sort_by(page, "p_value")
    assert column(page, "gene") == full.run.outcomes[1].analyses[1].tested.index.tolist()
    assert "shuffled" in page.inner_text("#method-note")

    page.click("#answer-1 .significant-loci a[data-locus=L2]")
    assert column(page, "gene") == outcome.main.members("L2").tolist()
    page.click("#answer-1 .significant-genes a[data-gene='2']")
    assert column(page, "gene") == [names.genes[2]] and page.is_hidden("#method-note")


def test_twenty_thousand_genes_are_shown_a_page_at_a_time(visit, full, variant, page_of, tmp_path):
    run = variant(full.run, ["crossfit"])
    outcome, size = run.outcomes[0], 20_000
    copies = [f"copy{i}" for i in range(size - len(run.genes))]

    def grown(table):
        return pd.concat([table, table.loc[["g5"] * len(copies)].set_axis(copies)])

    genes, effects = grown(run.genes), grown(outcome.main.effects)
    effects.loc[copies, "estimate"] = 10.0 + np.arange(len(copies))
    outcome = replace(outcome, genes=genes, analyses=[replace(outcome.main, effects=effects)])
    path = tmp_path / "report.html"
    path.write_text(page_of(replace(run, genes=genes, outcomes=[outcome])), "utf-8")

    page = visit(path)
    assert page.inner_text("#showing").endswith("25 of 20,000") and page.is_disabled("#previous")
    sort_by(page, "estimate")
    sort_by(page, "estimate")
    page.click("#next")
    assert column(page, "gene") == copies[::-1][25:50]
    page.fill("#search", "copy19975")
    assert column(page, "gene") == ["copy19975"] and page.is_disabled("#next")
