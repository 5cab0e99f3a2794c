import pytest

from addivlib.config.inputs import Inputs
from addivlib.config.load import read_config, validate_config
from addivlib.core.errors import InputError

BASE = """\
genotypes: {path: data/cohort.bed}
expression: liver.tsv
phenotypes:
  path: ../größe.csv
  traits: [02003, 1.10, no, 2024-01-01]
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "config.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config(path, Inputs)

    return load


def test_names_stay_text_and_paths_follow_the_file(load, tmp_path):
    inputs = load(BASE + "cis_window: 1e6\nqc: {min_maf: 1e-2, include_x: yes}")
    assert inputs.phenotypes.traits == ("02003", "1.10", "no", "2024-01-01")
    assert inputs.genotypes.paths() == [tmp_path / "data" / "cohort.bed"]
    assert inputs.phenotypes.path == tmp_path.parent / "größe.csv"
    assert (inputs.cis_window, inputs.qc.min_maf, inputs.qc.include_x) == (10**6, 0.01, True)
    assert validate_config(inputs.model_dump(mode="json"), Inputs, tmp_path / "a" / "b") == inputs


@pytest.mark.parametrize(
    "content",
    [
        *(BASE.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        BASE.replace("\n", " \t\r\n"),
        BASE.replace("\n", "\r"),
        BASE.replace("  ", "\xa0\xa0"),
        BASE.replace("data/", "data\\"),
        BASE.replace("  path: ../größe.csv", "  <<: {path: ../größe.csv, traits: x}"),
        f"---\n{BASE}covariates:\nqc:\ncis_window: null\n...\n",
    ],
    ids=range(9),
)
def test_saved_variants(load, content):
    assert load(content) == load(BASE)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("covariate: x.csv", "unknown key 'covariate'. Did you mean 'covariates'"),
        (
            "  id_colum: Mice",
            "section phenotypes: unknown key 'id_colum'. Did you mean 'id_column'",
        ),
        ("min_maf: 0.1", "Did you mean 'qc.min_maf'"),
        ("  cis_window: 5", "Did you mean 'cis_window', not indented"),
        ("qc: {min_maf: 5}", r"key qc.min_maf: it should be less than or equal to 0.5 \(found '5'"),
        ("qc: [a]", "key qc: it should hold `key: value` pairs"),
        ("samples: {sheet: a}", "key samples.path: this key is required"),
        ("samples: {path: a, encoding: hex}", "not a text encoding"),
        ("expression: other.tsv", "line 6: the key 'expression' is repeated"),
        ("\tqc: {}", "line 6: it is not valid YAML.*Indent with spaces"),
        ("---\nqc: {}", "not one set of"),
    ],
)
def test_mistakes_are_placed_and_explained(load, extra, message):
    with pytest.raises(InputError, match=f"config.yaml.*{message}"):
        load(BASE + extra)
