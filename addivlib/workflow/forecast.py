"""`addiv check`: what the inputs hold and what a run would cost, with nothing fitted or kept."""

import tempfile
from pathlib import Path

from addivlib.cohort import Traits, describe
from addivlib.cohort.gwas.matching import GwasMatch
from addivlib.config import Config
from addivlib.model.kinship.auto import KinshipFinding
from addivlib.workflow.job import Job
from addivlib.workflow.plan import Plan
from addivlib.workflow.session import OUTPUTS, PREPROCESSING, Session
from addivlib.workflow.stages import STAGES


def check(config: Config) -> str:
    with tempfile.TemporaryDirectory(prefix="addiv-check-") as folder:
        session = Session(config, Path(folder))
        session.preprocess()
        job = Job(session.plan, session.plan.only("adjust"), [])
        cohort = describe(job.cohort, job.adjusted(Traits)).rstrip()
        finding = job.related(KinshipFinding)  # Its doubt is among the warnings already.
        cohort += f"\nRelatedness: {finding.sentence.replace(finding.doubt, '')}".rstrip()
        gwas = [job.of_gwas(GwasMatch, name).describe() for name in job.gwas_folders]
        remarks = [f"Warning: {remark}" for remark in job.facts.remarks(config)]
    return "\n\n".join([cohort, *gwas, forecast(session.plan), *remarks])


def forecast(plan: Plan) -> str:
    """Return the jobs, time and memory that the cost model predicts, by stage."""
    titles = PREPROCESSING | {"read_gwas": "reading each GWAS"}
    titles |= {name: stage.title for name, stage in STAGES.items()} | OUTPUTS
    rows = {title: plan.stage(stage) for stage, title in titles.items()} | {"all": plan.tasks}
    lines = [f"{'Predicted cost':30}{'jobs':>5}{'CPU time':>11}{'longest job':>13}{'memory':>9}"]
    for title, tasks in rows.items():
        if tasks:
            total, longest = (_duration(of(task.seconds for task in tasks)) for of in (sum, max))
            memory = max(task.megabytes for task in tasks) / 1024
            lines.append(f"  {title:28}{len(tasks):>5}{total:>11}{longest:>13}{memory:>6.1f} GB")
    lines.append("Times move with the processor and the number of eQTL: allow a factor of three.")
    return "\n".join(lines)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
