"""The page in Chromium, driven as a reader would drive it."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright

from addivlib import open_results
from addivlib.config import Config
from addivlib.config.load import read_config, validate_config
from addivlib.report import page as report_page
from addivlib.report.page import address, render
from addivlib.workflow.session import Session

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
CHART = """name => echarts.getInstanceByDom(
    [...document.querySelectorAll(`[data-chart=${name}]`)].find(chart => chart.offsetParent))"""


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


class Reader:
    def __init__(self, page, path):
        self.page, self.path = page, path

    def open(self, markup, view=""):
        """The page lies alone in its folder."""
        self.path.write_text(markup, "utf-8")
        self.page.goto("about:blank")
        return self.go(view)

    def go(self, view):
        self.page.goto(self.path.as_uri() + view)
        return self.wait()

    def wait(self):
        self.page.wait_for_function("() => document.body.dataset.shown === location.hash")
        # Users' names in the fixtures hold these tags.
        assert self.page.locator("i, img, b:text-is('s')").count() == 0
        return self

    def follow(self, act):
        before = self.page.url
        act()
        self.page.wait_for_function("before => location.href !== before", arg=before)
        return self.wait()

    def click(self, selector, text=None):
        links = self.page.locator(f"{selector}:visible", has_text=text)
        return self.follow(links.first.click)

    def text(self, selector):
        return self.page.locator(f"{selector}:visible").first.inner_text()

    def points(self, chart):
        """Return the data of a chart that have a tooltip, with their places on the screen."""
        script = f"""name => {{
            const chart = ({CHART})(name);
            chart.getDom().scrollIntoView({{block: "center"}});
            const {{x, y}} = chart.getDom().getBoundingClientRect();
            return chart.getOption().series.flatMap((series, seriesIndex) =>
                series.data.filter(datum => datum.tip).map(datum => {{
                    const [dx, dy] = chart.convertToPixel({{seriesIndex}}, datum.value);
                    return {{...datum, at: [x + dx, y + dy]}};
                }}));
        }}"""
        return self.page.evaluate(script, chart)

    def press(self, chart, *parts):
        """Click the point of a chart whose address has these parts."""
        point = next(p for p in self.points(chart) if all(s in p.get("href", "") for s in parts))
        return self.follow(lambda: self.page.mouse.click(*point["at"]))

    def hover(self, point):
        self.page.mouse.move(*point["at"])
        return self.page.locator(".tip:visible", has_text=point["tip"][0]).inner_text()

    def column(self, table, title):
        script = """(table, title) => {
            const place = [...table.rows[0].cells].findIndex(cell => cell.textContent === title);
            return [...table.tBodies[0].rows].map(row => row.cells[place].textContent);
        }"""
        return self.page.locator(f"{table} table").evaluate(script, title)


@pytest.fixture
def reader(browser, tmp_path):
    """Afterwards, the page must have logged nothing and asked for nothing but itself."""
    page, events, path = browser.new_page(offline=True), [], tmp_path / "report.html"
    page.set_default_timeout(60_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: events.append(str(message)))
    page.on("request", lambda r: r.url.partition("#")[0] == path.as_uri() or events.append(r.url))
    yield Reader(page, path)
    page.close()
    assert events == []


@pytest.fixture(scope="module")
def markup(full):
    return render(full.run, [])


@pytest.mark.parametrize("config", ["bxh/clinical.yaml", "yeast/config.yaml"])
def test_three_clicks_lead_to_a_real_cohort_s_likeliest_gene(
    reader, shared, run_jobs, tmp_path, config
):
    quick = yaml.safe_load(
        "{methods: [], permutations: 0, calibration: 0, figures: 0, scan: {permutations: 100}}"
    )
    settings = read_config(shared / config, Config).resolved() | quick
    folder = run_jobs(
        Session(validate_config(settings, Config, shared / config), tmp_path / "out"),
        "write_report",
    )
    results = open_results(folder)
    best = results.signals.sort_values("lead_probability", ascending=False).iloc[0]

    reader.open((folder / "report.html").read_text("utf-8"))
    reader.click("table.traits a.trait", best.trait)
    assert len([p for p in reader.points("scan") if "href" not in p]) == len(
        results.scan(best.trait)
    )
    reader.click(f"a.locus[href$='locus={best.signal}']")
    reader.click("table.candidates a.gene", best.lead_symbol)
    assert reader.text("h1").startswith(best.lead_symbol)
    dots = [point for point in reader.points("against") if len(point["tip"]) == 4]
    assert len(dots) > 100 and {dot["tip"][0] for dot in dots} <= set(results.samples.index)


def test_the_charts_lead_to_a_gene_whose_dots_are_its_samples(reader, markup, full, names):
    outcome = full.run.outcomes[0]
    (signal,) = outcome.mapping.signals.query("lead_gene == '-1+1'")["signal"]
    reader.open(markup)
    label = reader.page.locator("[data-chart=overview] text", has_text=names.trait)
    reader.follow(label.click)
    assert reader.text("h1").startswith(names.trait)
    reader.press("scan", f"locus={signal}").press("locus", "gene=-1%2B1")
    assert reader.text("h1").startswith(names.symbols[0]) and names.trait in reader.text(
        ".headline"
    )

    # The input files, adjusted for sex by hand.
    x, y, z = (
        pd.read_csv(full.plan.out.parent / f"{name}.tsv", sep="\t", index_col=0) for name in "xyz"
    )
    table = pd.DataFrame({"x": x[names.genes[0]], "y": y[names.trait]}).loc[z.index]
    expected = table - table.groupby(y["sex"]).transform("mean") + table.mean()
    dots = {p["tip"][0]: p for p in reader.points("against") if len(p["tip"]) == 4}
    drawn = np.array([dots[sample]["value"] for sample in expected.index])
    assert (np.abs(drawn - expected) <= np.ptp(expected.to_numpy(), axis=0) / 500).all(axis=None)
    genotypes = [int(dots[sample]["tip"][1]) for sample in z.index]
    assert abs(np.corrcoef(genotypes, z[names.snps[0]])[0, 1]) == pytest.approx(1)

    address_, title = reader.page.url, reader.page.title()
    reader.follow(reader.page.go_back)
    assert names.snps[0] in reader.text("h1")
    reader.open(markup, address_[address_.index("#") :])
    assert reader.page.title() == title and names.symbols[0] in title


def test_names_stay_text_in_every_view_and_tooltip(reader, markup, full, names):
    reader.open(markup)
    mark = next(p for p in reader.points("overview") if p["words"] == names.symbols[0])
    assert names.symbols[0] in reader.hover(mark) and names.trait in reader.hover(mark)
    for gene, symbol, snp in zip(names.genes, names.symbols, names.snps, strict=True):
        reader.go(address("gene", gene=gene))
        assert reader.text("h1").startswith(f"{symbol} {gene}")
        assert snp in reader.text("[data-chart=expression]")
        assert symbol in reader.text("[data-chart=against]")
        assert snp in reader.hover(reader.points("eqtl")[0])
    for view in ("eqtl", "cohort", "assumptions", "methods", "strobe", "provenance", "genes"):
        reader.click(f"nav a[href='#{view}']")
        assert reader.page.locator("h1:visible").count() == 1
    assert set(names.symbols) <= set(reader.column("#view", "Gene"))
    reader.go("#cohort")
    (flagged,) = (point for point in reader.points("components") if point["tip"][1])
    assert reader.hover(flagged).startswith(names.sample)
    reader.wait()
    for view in ("gene", "trait", "locus", "<i>"):
        reader.go(address(view, gene="<i>x</i>", trait="<img src=x>"))
        assert " has no " in reader.text("#view")


def test_every_link_leads_to_a_view(reader, markup):
    reader.open(markup)
    script = "links => links.map(a => a.hash)"
    seen, waiting = set(), ["#answer"]
    while waiting:
        view = waiting.pop()
        # One gene stands for the rest.
        if (kind := "#gene" if view.startswith("#gene?") else view) not in seen:
            seen.add(kind)
            assert reader.go(view).page.title() != "addiv: not found", view
            waiting += reader.page.locator("a[href^='#']:visible").evaluate_all(script)
    assert {view.partition("?")[0] for view in seen} >= {"#trait", "#locus", "#tests", "#gene"}


def test_a_locus_lists_the_genes_that_could_not_be_judged(reader, markup, full, names):
    (signal,) = full.run.results.signals.query("lead_gene == '-1+1'")["signal"]
    reader.open(markup, address("locus", trait=names.trait, locus=signal))
    table = "[data-table=neighbours]"
    listed = dict(zip(reader.column(table, "Gene"), reader.column(table, "Status"), strict=True))
    assert listed[names.unmeasured] == "was not measured" and names.symbols[0] not in listed
    reader.click(f"{table} a.gene", names.unmeasured)
    assert "It was not measured" in reader.text(".headline")


def test_the_search_finds_any_gene_or_trait(reader, markup, names):
    page = reader.open(markup).page
    for query, found in {
        "tWICE": ["Twice (g3)", "Twice (g4)"],
        "</script>": [names.symbols[2]],
        "g2": ["g20", "g21", "g22", "g23"],
        "`id`": [names.trait],
        ".*": [],
    }.items():
        page.fill("#search", "")
        page.wait_for_selector("#matches", state="hidden")
        page.fill("#search", query)
        page.wait_for_selector("#matches li")
        assert page.locator("#matches a").all_inner_texts() == found
    page.fill("#search", "007")
    reader.follow(lambda: page.press("#search", "Enter"))
    assert reader.text("h1").startswith(names.symbols[1]) and page.is_hidden("#matches")


def test_the_tests_are_a_click_away_and_sort_and_filter(reader, markup, full, names):
    main, table = full.run.outcomes[0].main, "[data-table=tests]"
    page = reader.open(markup, address("trait", trait=names.trait)).click("a.tests").page
    tested = main.tested

    def numbers(title):
        cells = reader.column(table, title)[: len(tested)]
        return [float(cell.replace("\N{MINUS SIGN}", "-")) for cell in cells]

    assert numbers("q") == pytest.approx(tested["q_value"].tolist(), 0.06, 0)
    for ascending in (True, False):
        page.click(f"{table} th button:text-is('Effect')")
        expected = tested["estimate"].sort_values(ascending=ascending).tolist()
        assert numbers("Effect") == pytest.approx(expected, rel=0.005)
    page.select_option("[name=Status]", "failed qc")
    assert reader.column(table, "Status, and why") == ["failed qc: every sample has the same value"]
    reader.click(".significant-loci a.group", "L2")
    assert reader.column(table, "Gene") == full.run.genes["name"][main.members("L2")].tolist()
    reader.follow(lambda: page.select_option("[name=Method]", "paper"))
    assert "paper does not hold under confounding" in reader.text("#view")


def test_views_are_drawn_without_positions_or_findings(reader, bare, barren, names):
    for run in (bare.run, barren.run):
        reader.open(render(run, [])).click("a.trait")
        reader.click("a.tests").go("#eqtl").go(address("gene", gene="g5"))
        assert len(reader.points("against")) > 200
    reader.open(render(bare.run, []), address("locus", trait=names.trait, locus=1))
    assert "Markers, in order" in reader.text("[data-chart=locus]")


def test_a_page_without_room_keeps_the_answer_and_says_what_it_left_out(
    reader, full, names, monkeypatch
):
    monkeypatch.setattr(report_page, "MOST_BYTES", 0)
    monkeypatch.setattr(report_page, "_LEAST_POINTS", 8)
    monkeypatch.setattr(report_page.run_data, "GENES_IN_A_PART", 3)
    reader.open(render(full.run, [])).click("table.named a.gene")
    assert len(reader.points("against")) > 199
    reader.go(address("gene", gene="g20"))
    assert reader.text("[data-absent] code") == "addiv show RESULTS --gene g20 --plot gene.png"
    reader.go(address("trait", trait=names.trait))
    assert "of its 18 points" in reader.text("[data-thinned]")
    summit = max(point["value"][1] for point in reader.points("scan"))
    assert summit == pytest.approx(full.run.outcomes[0].scans.curves["lod"].max(), abs=0.01)
    assert "the first 4 of 24 genes" in reader.click("a.tests").text("#view")


def test_twenty_thousand_genes_are_shown_a_page_at_a_time(reader, full):
    genes = full.run.genes
    copies = [f"copy{i}" for i in range(20_000 - len(genes))]
    more = genes.loc[["u1"] * len(copies)].set_axis(copies).assign(id=copies, symbol="")
    page = reader.open(render(replace(full.run, genes=pd.concat([genes, more])), []), "#genes").page
    assert reader.text("[role=status]").endswith("25 of 20,000")
    page.fill("#view input", "copy")
    page.click("th button:text-is('Gene')")
    page.click("text=Next")
    assert reader.column("#view", "Gene") == copies[25:50]
