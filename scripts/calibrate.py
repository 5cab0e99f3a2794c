"""Plant causes in the cohort, and mark fine-mapping's answers, for a run of rounds."""

from addivlib.model.calibration.marks import calibrate, per_round
from addivlib.model.outcomes import Outcome
from addivlib.workflow.cache import store
from addivlib.workflow.fine_mapping import mapper_of
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    traits = [job.adjusted(Outcome, trait) for trait in sorted(job.facts.samples)]
    count = job.settings["calibration"]
    rounds = job.task.share(-(-count // per_round(job.data.n_genes)))
    job.save({store.SHARED: calibrate(mapper_of(job), traits, count, job.settings["seed"], rounds)})
