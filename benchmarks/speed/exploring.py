"""How quickly a finished run answers, in a terminal and in a browser.

    python -m benchmarks.speed.exploring show RESULTS
    python -m benchmarks.speed.exploring page RESULTS
    python -m benchmarks.speed.exploring cohort FOLDER [--samples N]

`show` sets the CPU time of `addiv show` beside that of importing the library. `page` clicks through
report.html in Chromium. `cohort` writes a cross with 200 traits and 20,000 genes, to run first.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.stats import zscore

from addivlib import open_results
from addivlib.simulation import simulate, write_cohort

TRAITS, GENES, SNPS, REPEATS = 200, 20_000, 2000, 3


def cpu_seconds(*words: object) -> float:
    """Return the least of a few runs of Python."""
    times = []
    for _ in range(REPEATS):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def show(folder: Path) -> None:
    signal = open_results(folder).signals.dropna(subset="lead_gene").iloc[0]
    trait, region = ["--trait", signal.trait], ["--region", signal.chromosome]
    bases = {
        name: cpu_seconds("-c", f"from addivlib import {name}")
        for name in ("open_results", "AdditiveIV")
    }
    print("; ".join(f"importing {name}: {seconds:.2f} s" for name, seconds in bases.items()))
    for words in ([], trait, ["--gene", signal.lead_gene], region, trait + region):
        seconds = cpu_seconds("-m", "addivlib", "show", folder, *words)
        ratios = " and ".join(f"{seconds / base:.1f}" for base in bases.values())
        print(f"show {' '.join(words)}: {seconds:.2f} s, {ratios} times those")


def page(folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    path = (folder / "report.html").absolute()
    print(f"report.html: {path.stat().st_size / 1e6:.1f} MB")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(offline=True)
        for step in ("", "table.traits a.trait", "a.locus", "table.candidates a.gene"):
            started, before = time.perf_counter(), tab.url
            if step:
                tab.locator(f"{step}:visible").first.click()
            else:
                tab.goto(path.as_uri(), wait_until="commit")
            shown = "url => location.href !== url && document.body?.dataset.shown === location.hash"
            tab.wait_for_function(shown, arg=before)
            print(f"{step or 'opening'}: {time.perf_counter() - started:.2f} s")
        loaded = tab.evaluate("performance.getEntriesByType('navigation')[0].domInteractive / 1000")
        print(f"The whole file was read after {loaded:.2f} s.")
        held = tab.evaluate("async () => (await part('held')).flat().length")
        print(f"It has the expression of {held:,} genes.")
        browser.close()


def cohort(folder: Path, samples: int) -> None:
    """Each trait has two causes among the genes that have an eQTL."""
    path, rng = write_cohort(folder, "f2", samples, GENES, SNPS, 1), np.random.default_rng(1)
    expression = pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0).T
    table = pd.read_csv(folder / "phenotypes.tsv", sep="\t", index_col=0)
    has_eqtl = simulate("f2", samples, GENES, SNPS, 1).instruments[:, 0] >= 0
    heritable = expression.loc[table.index, has_eqtl]
    causes = zscore(heritable.to_numpy())
    values = causes[:, rng.integers(causes.shape[1], size=(TRAITS, 2))].sum(axis=2)
    names = [f"trait{number}" for number in range(TRAITS)]
    traits = pd.DataFrame(values + rng.normal(size=values.shape), table.index, names)
    table.join(traits).to_csv(folder / "phenotypes.tsv", sep="\t")
    config = yaml.safe_load(path.read_text())
    config["phenotypes"]["traits"] = names
    quick = {"methods": [], "permutations": 0, "calibration": 0, "figures": 0}
    path.write_text(yaml.safe_dump(config | quick | {"scan": {"permutations": 100}}))
    (folder / "truth.tsv").unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("show", "page", "cohort"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--samples", type=int, default=500)
    options = parser.parse_args()
    if options.what == "cohort":
        cohort(options.folder, options.samples)
    else:
        {"show": show, "page": page}[options.what](options.folder)


if __name__ == "__main__":
    main()
