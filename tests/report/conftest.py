import html
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.report.figures import write_figures
from addivlib.report.page import write_report
from addivlib.report.run import Run
from addivlib.workflow.job import Job
from addivlib.workflow.plan import Plan
from addivlib.workflow.reporting import finished_run
from addivlib.workflow.session import Session

N_SAMPLES, N_GENES, N_SNPS = 200, 24, 20


class Names:
    """Names that a page, a figure, a shell or a spreadsheet could take for something else."""

    trait = "=$x_1$ <i>/../ `id`"
    noise = "noise"
    genes = ("-1+1", "007", "@</script><!--")
    symbols = ("<img src=x>", r"$\bad{$", "_体重&amp;")
    snps = ("+rs'1", "1e5", '$"$')
    sample = "<b>s</b>"
    unmeasured = "{a|b} {c} #&?"


@dataclass(frozen=True)
class Finished:
    folder: Path
    plan: Plan
    run: Run

    def write(self):
        pictures = write_figures(self.run, self.folder / "figures")
        write_report(self.run, self.folder, list(pictures.values()))


def analyse(run_jobs, folder, genotypes, expression, traits, /, **config):
    """Write a cohort, and run the workflow's jobs up to the tables in this process."""
    for name, table in {"z": genotypes, "x": expression, "y": traits}.items():
        table.rename_axis("sample").to_csv(folder / f"{name}.tsv", sep="\t")
    names = [name for name in traits if name != "sex"]
    config.setdefault("calibration", 0)
    for key, section in {
        "genotypes": {"path": "z.tsv"},
        "expression": {"path": "x.tsv"},
        "phenotypes": {"path": "y.tsv", "traits": names},
    }.items():
        config[key] = section | config.get(key, {})
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    session = Session(read_config(folder / "config.yaml", Config), folder / "out")
    tables = run_jobs(session)
    job = Job(session.plan, session.plan.only("write_report"), [])
    return Finished(tables, session.plan, finished_run(job))


def cohort(genotypes, rng, heritable=12):
    """Gene j follows SNP j; the first three cause the trait, and a factor confounds them all."""
    samples = [Names.sample, *(f"s{i:03}" for i in range(1, N_SAMPLES))]
    factor, sex = rng.normal(size=(N_SAMPLES, 1)), np.arange(N_SAMPLES) % 2
    expression = 0.4 * factor + 0.5 * rng.normal(size=(N_SAMPLES, N_GENES)) + 0.5 * sex[:, None]
    expression[:, :heritable] += genotypes[:, :heritable]
    trait = expression[:, :3] @ [1.0, -1.0, 0.8] + 0.5 * factor[:, 0] + sex
    trait += 0.3 * rng.normal(size=N_SAMPLES)
    genes = [*Names.genes, *(f"g{j}" for j in range(3, N_GENES))]
    snps = [*Names.snps, *(f"rs{j}" for j in range(3, N_SNPS))]
    return (
        pd.DataFrame(genotypes, samples, snps),
        pd.DataFrame(expression, samples, genes),
        pd.DataFrame({Names.trait: trait, "sex": np.where(sex, "M", "F")}, samples),
    )


@pytest.fixture(scope="session")
def names():
    return Names


@pytest.fixture(scope="session")
def full(run_jobs, tmp_path_factory):
    """All four methods, a trait with three causes and one with none, and something for QC."""
    folder, rng = tmp_path_factory.mktemp("full"), np.random.default_rng(1)
    z, x, y = cohort(rng.binomial(2, 0.5, (N_SAMPLES, N_SNPS)), rng)
    y[Names.noise] = np.where(np.arange(N_SAMPLES) < 195, rng.normal(size=N_SAMPLES), np.nan)
    x["g22"] += 10 * (y["sex"] == "M")
    x["g23"], y.loc[Names.sample, "sex"] = 1.0, "M"
    z["rs18"], z["rs19"] = z["rs17"], 0
    places = {"chromosome": 1 + np.arange(N_GENES) % 4, "start": 10**7 * (1 + np.arange(N_GENES))}
    symbols = [*Names.symbols, "Twice", "Twice", *[""] * (N_GENES - 5)]
    genes = pd.DataFrame({"gene": x.columns, "symbol": symbols, **places, "end": places["start"]})
    others = [("u1", Names.unmeasured, 1, 10**7 - 5, 10**7 + 5), ("u2", "Twice", 1, 10**7, 10**7)]
    annotation = pd.concat([genes, pd.DataFrame(others, columns=genes.columns)])
    annotation.to_csv(folder / "genes.tsv", sep="\t", index=False)
    snps = genes[:N_SNPS].assign(snp=z.columns, position=genes["start"])
    snps[["snp", "chromosome", "position"]].to_csv(folder / "map.tsv", sep="\t", index=False)
    methods = ["naive", "paper", "crossfit", "linear"]
    quick = {method: {"subsamples": 4, "tuning": "bic", "repeats": 1} for method in methods}
    return analyse(
        run_jobs,
        folder,
        z.drop("s199"),
        x,
        y,
        **quick,
        methods=methods,
        permutations=2,
        calibration=7,
        covariates={"columns": ["sex"]},
        genotypes={"map": "map.tsv"},
        expression={"annotation": "genes.tsv"},
    )


@pytest.fixture(scope="session")
def written(full, tmp_path_factory):
    """A copy of the results of `full`, with the page and figures of the two default methods."""
    folder, methods = tmp_path_factory.mktemp("my results"), ["paper", "crossfit"]
    outcomes = [replace(outcome, analyses=outcome.analyses[:2]) for outcome in full.run.outcomes]
    record = full.run.record | {"config": full.run.config | {"methods": methods}}
    shutil.copytree(full.folder, folder, dirs_exist_ok=True)
    replace(full, folder=folder, run=replace(full.run, record=record, outcomes=outcomes)).write()
    return folder


@pytest.fixture(scope="session")
def bare(run_jobs, tmp_path_factory):
    """Continuous instruments, and no positions, covariates, subsamples or permutations."""
    rng = np.random.default_rng(2)
    z, x, y = cohort(rng.normal(size=(N_SAMPLES, N_SNPS)), rng)
    lean = {"subsamples": 0, "tuning": "bic", "repeats": 1, "basis_sizes": [1]}
    options = {"genotypes": {"coding": "continuous"}, "crossfit": lean, "paper": lean}
    return analyse(run_jobs, tmp_path_factory.mktemp("bare"), z, x, y, permutations=0, **options)


@pytest.fixture(scope="session")
def barren(run_jobs, tmp_path_factory):
    """No gene has an instrument."""
    rng = np.random.default_rng(3)
    z, x, y = cohort(rng.binomial(2, 0.5, (N_SAMPLES, N_SNPS)), rng, heritable=0)
    options = {"methods": ["crossfit"], "crossfit": {"subsamples": 2}, "permutations": 1}
    return analyse(run_jobs, tmp_path_factory.mktemp("barren"), z, x, y, **options)


@pytest.fixture(scope="session")
def misled(run_jobs, tmp_path_factory):
    """The SNP of g5 acts by no gene, and g6 and g12 are all but copies of another that acts."""
    rng = np.random.default_rng(5)
    z, x, y = cohort(rng.binomial(2, 0.5, (N_SAMPLES, N_SNPS)), rng)
    x["g5"] += rng.normal(size=N_SAMPLES)
    x["g6"] = z["rs6"] + 1e-3 * rng.normal(size=N_SAMPLES)
    x["g12"] = z["rs6"] + 1e-3 * rng.normal(size=N_SAMPLES)
    y[Names.trait] += z["rs5"] + z["rs6"]
    options = {"methods": ["crossfit"], "crossfit": {"subsamples": 0}, "permutations": 0}
    options["covariates"] = {"columns": ["sex"]}
    return analyse(run_jobs, tmp_path_factory.mktemp("misled"), z, x, y, **options)


@pytest.fixture(scope="session")
def troubled(run_jobs, tmp_path_factory):
    """Two genes share their only eQTL, one has a feeble one, and one is constant."""
    rng = np.random.default_rng(4)
    z, x, y = cohort(rng.binomial(2, 0.5, (N_SAMPLES, N_SNPS)), rng)
    x["g12"], x["g23"] = 2 * x[Names.genes[0]], 1.0
    x["g13"] += 0.5 * z["rs13"]
    options = {"methods": ["crossfit"], "crossfit": {"subsamples": 0, "min_f": 80}}
    options["hidden_factors"] = 0  # With them, the feeble eQTL would be strong enough.
    return analyse(
        run_jobs, tmp_path_factory.mktemp("troubled"), z, x, y, permutations=0, **options
    )


@pytest.fixture(scope="session")
def text_of(page_of):
    """Return the words of one section of a run's page. The answer has the traits' views."""

    def text(run, section):
        markup = re.search(f'<section id="{section}">(.*?)</section>', page_of(run), re.S)[1]
        markup = re.sub(r"</t[dh]>", " ", markup)
        return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())

    return text


@pytest.fixture(scope="session")
def variant():
    """Return a run with its first trait only, some of its methods, and changes to the first."""

    def make(run, methods=None, **changes):
        outcome = run.outcomes[0]
        analyses = [a for a in outcome.analyses if methods is None or a.method in methods]
        analyses[0] = replace(analyses[0], **changes)
        config = run.config | {"methods": [analysis.method for analysis in analyses]}
        curves = outcome.curves if analyses[0].is_causal else outcome.curves[:0]
        outcomes = [replace(outcome, analyses=analyses, curves=curves, mapping=analyses[0].mapping)]
        return replace(run, record=run.record | {"config": config}, outcomes=outcomes)

    return make
