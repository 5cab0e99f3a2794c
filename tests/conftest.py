import base64
import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session")
def shared():
    """The folder of public data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data folder ../shared/data is absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """Test workers already fill the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def run_jobs():
    """Return a function that runs a session's pending jobs in this process, up to a stage."""
    from addivlib.workflow.job import Job
    from addivlib.workflow.locations import script_path

    def run(session, last="write_tables"):
        session.preprocess()
        plan = session.plan
        for place, task in enumerate(plan.tasks[: plan.tasks.index(plan.only(last)) + 1]):
            if not (plan.out / task.output).exists():
                inputs = list(filter(task.bears_on, plan.tasks[:place]))
                Job(plan, task, inputs).run(script_path(task.stage))
        return plan.path_of(last)

    return run


@pytest.fixture(scope="session")
def scanned():
    """Return a function that gives a trait's curve by SNP, as a run's job computes it."""
    from addivlib.model.outcomes import Outcome
    from addivlib.model.scans.settings import ScanSettings
    from addivlib.model.scans.traits import scan_traits

    def curve(data, trait, kind="linear", event=None, interactions=(), **settings):
        outcome, count = Outcome.of(trait, data.adjustment, kind, event), data.genotypes.n_snps
        settings = ScanSettings(**{"permutations": 20} | settings)
        (found,) = scan_traits(data, [outcome], np.zeros(count, int), interactions, settings, 0)
        last = found.curve[found.curve["interaction"] == len(interactions) - 1]
        return last.set_index("snp").reindex(range(count))

    return curve


@pytest.fixture(scope="session")
def parts_of():
    """Return a function that unpacks the parts of a report's page, by name."""

    def unpack(page):
        found = re.findall(r'<script type="application/gzip" id="part-(.*?)">(.*?)<', page)
        return {name: json.loads(gzip.decompress(base64.b64decode(part))) for name, part in found}

    return unpack


@pytest.fixture(scope="session")
def page_of(parts_of):
    """Return a function that gives a run's markup, with each trait's views, and no script."""
    from addivlib.report.page import render

    def markup(run):
        page = render(run, [])
        views = [
            view
            for part in parts_of(page).values()
            if "markup" in part
            for view in part["markup"].values()
        ]
        page = re.sub(r"<(script|style).*?</\1>", "", page, flags=re.S)
        return page.replace("</section>", "".join(views) + "</section>", 1)

    return markup
