"""Write the tables, run.json and the closing summary to a folder of their own."""

from addivlib.cohort import Traits
from addivlib.cohort.gwas.matching import GwasMatch
from addivlib.core.gwas import Gwas
from addivlib.core.kinship import Kinship
from addivlib.io.files.write import write_table
from addivlib.model.calibration.marks import Calibration
from addivlib.model.curves.found import Curves
from addivlib.model.finemap.stage import FineMap
from addivlib.model.first_stage import FirstStage
from addivlib.model.inference import TraitResults
from addivlib.model.kinship.auto import KinshipFinding
from addivlib.model.kinship.heritability import Heritability
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import ControlCounts
from addivlib.model.scans.eqtl_map import EqtlMap
from addivlib.model.scans.traits import TraitScan
from addivlib.results.findings import Findings, RunFindings, TraitFindings
from addivlib.results.gwas import GwasFindings
from addivlib.results.individuals import write_individuals
from addivlib.results.places import placed_tables
from addivlib.results.record import describe_run, find_warnings
from addivlib.results.schema import INDIVIDUAL_DATA
from addivlib.results.summary import summarise_run
from addivlib.results.tables import build_tables
from addivlib.workflow.cache import keys, store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    run = gather(job)
    tables = build_tables(run)
    tables |= placed_tables(run.cohort, tables)
    warnings = job.settings["remarks"] + find_warnings(run, tables)
    record = describe_run(run, keys.versions(keys.LIBRARIES), job.checksums, warnings)
    with store.atomic_folder(job.output) as folder:
        for name, table in tables.items():
            write_table(table, folder / name)
        outcomes = {name: job.adjusted(Outcome, key) for name, key in job.facts.traits.items()}
        individuals = run.cohort, run.traits, outcomes, job.related(Kinship)
        write_individuals(folder / INDIVIDUAL_DATA, *individuals)
        store.save_text(record, folder / "run.json")
        store.save_text(summarise_run(run, tables, warnings), folder / "summary.txt")


def gather(job: Job) -> RunFindings:
    config, hashes = job.settings["config"], job.facts.traits
    used = {method for _, method in job.settings["analyses"]}
    methods = [method for method in config["methods"] if method in used]
    first = {method: job.gather(FirstStage, "first_stage", method=method) for method in methods}
    analyses = {
        (name, method): Findings(
            job.gather(TraitResults, "inference", trait, method),
            job.gather(ControlCounts, "controls", trait, method) or ControlCounts(),
            job.gather(Curves, "curves", trait, method) or Curves.none(),
        )
        for name, method in job.settings["analyses"]
        for trait in [hashes[name]]
    }
    by_trait = {
        name: TraitFindings(
            job.gather(TraitScan, "scan_traits", trait),
            job.adjusted(Heritability, trait),
            job.gather(FineMap, "finemap", trait),
            job.gather(ControlCounts, "finemap_controls", trait) or ControlCounts(),
        )
        for name, trait in hashes.items()
    }
    eqtl = job.gather(EqtlMap, "eqtl_map")
    traits, kinship = job.adjusted(Traits), job.related(KinshipFinding)
    gwas = {
        name: GwasFindings(
            job.of_gwas(Gwas, name),
            job.of_gwas(GwasMatch, name),
            job.of_gwas(TraitScan, name),
            job.gather(FineMap, "finemap", trait),
        )
        for name, trait in job.facts.gwas.items()
    }
    found = first, analyses, kinship, by_trait, eqtl, gwas, job.gather(Calibration, "calibrate")
    return RunFindings(config, job.cohort, traits, *found)
