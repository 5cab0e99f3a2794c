"""Reading a run's inputs into work/, before any job exists, and only when they have changed."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.cohort import Cohort, Traits, load_cohort, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.inputs import Inputs
from addivlib.core.errors import InputError
from addivlib.workflow import store
from addivlib.workflow.fingerprints import READERS, checksum, code_fingerprint, digest, file_state
from addivlib.workflow.plan import trait_file


@dataclass(frozen=True)
class Intake:
    """The inputs as read. `folder` and `phenotypes` are relative to the result folder."""

    cohort: Cohort
    traits: Traits
    folder: str
    phenotypes: str
    trait_digests: dict[str, str]
    checksums: dict[str, str]


def read_inputs(config: Config, out: Path) -> Intake:
    """Prepare the cohort and the traits in `out`, or raise InputError."""
    files = config.files()
    states = [file_state(path) for path in files]
    notes = out / "work" / "checksums.json"
    remembered = store.load_json(notes, {})
    checksums = {str(path): checksum(path, remembered) for path in files}
    if remembered:
        store.save_text(json.dumps(remembered), notes)

    def check_unchanged() -> None:
        for path, state in zip(files, states, strict=True):
            if file_state(path) != state:
                remedy = "Run again once nothing is writing to it."
                raise InputError(path, "the file changed while it was being read", remedy)

    code = code_fingerprint("io", "cohort", "config/inputs.py", libraries=READERS)
    folder = f"work/cohort/{digest(code, _cohort_inputs(config, checksums))}"
    # One thread, so that the stored numbers are the same whatever the number of cores.
    with threadpool_limits(1):
        if not (out / folder).exists():
            with store.atomic_folder(out / folder) as partial:
                prepare_cohort(config, partial)
                check_unchanged()
        cohort = load_cohort(out / folder)
        traits = read_traits(config, cohort)
    check_unchanged()

    digests = {}
    for name, values in zip(traits.names, traits.values.T, strict=True):
        canonical = np.where(np.isnan(values), np.nan, values)
        digests[name] = hashlib.sha256(canonical.tobytes()).hexdigest()[:16]
        if not (out / trait_file(digests[name])).exists():
            store.save_array(canonical, out / trait_file(digests[name]))
    key = digest(code, list(digests.items()), traits.qc.to_csv(), traits.n_listed)
    phenotypes = f"work/traits/{key}.npz"
    if not (out / phenotypes).exists():
        store.save(traits, out / phenotypes)
    return Intake(cohort, traits, folder, phenotypes, digests, checksums)


def _cohort_inputs(config: Config, checksums: dict[str, str]) -> object:
    """Return what the prepared cohort depends on: every input but the choice of traits."""
    settings = config.model_dump(mode="json", include=set(Inputs.model_fields))
    del settings["phenotypes"]["traits"]
    return settings, checksums
