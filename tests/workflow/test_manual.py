"""The manual's commands run, and its references and the packaging files match the code."""

import re
import shutil
import subprocess
import tomllib
from importlib import metadata

import pytest
import typer.main
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from addivlib import __version__, cli
from addivlib.config import Config
from addivlib.config.inputs import Inputs, QualityControl
from addivlib.config.load import read_config
from addivlib.model import settings
from addivlib.model.methods import METHOD_NAMES, Method
from addivlib.model.settings import MethodSettings
from addivlib.workflow.locations import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
EXTRAS = PROJECT["project"]["optional-dependencies"]
RUNTIME = PROJECT["project"]["dependencies"] + EXTRAS["slurm"]


def blocks(page, language):
    """Return a page's fenced blocks. Those marked bash are run; those marked sh are examples."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def section(page, heading):
    return (ROOT / page).read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]


def documented(heading):
    """Return the values in backticks that follow each key in a table of the reference."""
    rows = re.findall(
        r"^\| `(\w+)` \|(.*)\|[^|]*\|$", section("docs/configuration.md", heading), re.M
    )
    return {key: [yaml.safe_load(c.strip(" `")) for c in cells.split("|")] for key, cells in rows}


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text("utf-8"), flags=re.M | re.S)


def anchors(path):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_and_anchor_resolves():
    patterns = ("*.md", "docs/*.md", "benchmarks/*.md", "addivlib/*/*.md")
    links = [
        (page, link)
        for pattern in patterns
        for page in ROOT.glob(pattern)
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    ]
    # Code and comments name pages from the root.
    sources = ("Snakefile", "config.yaml", "rules/*.smk", "[abs]*/**/*.py", "addivlib/**/*.html")
    for path in (path for pattern in sources for path in ROOT.glob(pattern)):
        named = re.findall(r"\bdocs/\w+\.md(?:#[\w-]+)?", path.read_text("utf-8"))
        links += [(ROOT / "README.md", link) for link in named]

    def resolves(page, link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert links
    assert [(str(page), link) for page, link in links if not resolves(page, link)] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(\w+\.md)\)", section("README.md", "Manual"))
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))


def test_the_tutorial_runs(shell, tmp_path):
    said = shell("\n".join(blocks("docs/tutorial.md", "bash")), tmp_path)
    found = re.findall(r"fine-mapping named (\d) of the 5 true genes", said)
    assert len(found) == 2
    assert int(found[0]) >= 3
    assert (tmp_path / "results" / "report.html").exists()
    quoted = "".join(blocks("docs/tutorial.md", "text")).splitlines()
    assert quoted and set(quoted) <= set(said.splitlines())

    # The page on exploring goes on from there, with no input file and no work left.
    for folder in ("cohort", "results/work"):
        shutil.rmtree(tmp_path / folder)
    (tmp_path / "example.py").write_text("".join(blocks("docs/exploring.md", "python")))
    said = shell("".join(blocks("docs/exploring.md", "bash")) + "python example.py", tmp_path)
    assert "in credible set" in said
    assert all((tmp_path / name).stat().st_size for name in ("gene.png", "locus.pdf", "scan.svg"))


@pytest.mark.install
def test_the_readme_runs_in_a_fresh_clone(shell, tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path / "addiv"], check=True)
    commands = "".join(blocks("README.md", "bash"))
    assert "make demo" in commands and "make test" in commands
    # The tests are running already; a dry run shows that their target is there.
    script = "unset MAKEFLAGS\n" + commands.replace("make test", "make --dry-run test")
    said = shell(script, tmp_path / "addiv")
    assert "fine-mapping named 5 of the 5 true genes" in said and "direct effect" in said
    status = shell("git status --short", tmp_path / "addiv")
    assert (tmp_path / "addiv" / "results" / "report.html").exists()
    assert "results" not in status and ".venv" not in status
    shutil.rmtree(tmp_path / "addiv")


@pytest.mark.parametrize("page", ["README.md", "docs/configuration.md", "benchmarks/README.md"])
def test_the_example_configs_are_valid(page, tmp_path):
    examples = blocks(page, "yaml")
    assert examples
    for example in examples:
        (tmp_path / "config.yaml").write_text(example)
        assert read_config(tmp_path / "config.yaml", Config).phenotypes.traits


def test_the_reference_has_every_key_with_its_default():
    keys = Config.model_fields.keys() - Inputs.model_fields.keys() - set(METHOD_NAMES)
    defaults = {key: Config.model_fields[key].default for key in keys}
    defaults |= {key: dict(defaults[key]) for key in ("scan", "finemap")}
    defaults |= {key: list(defaults[key]) for key in ("gwas", "methods")}
    assert documented("Analysis") == {key: [value] for key, value in defaults.items()}
    assert all(
        f"`{key}`" in section("docs/configuration.md", "Inputs") for key in Inputs.model_fields
    )

    presets = [Method.preset(name).model_dump(mode="json") for name in ("crossfit", "paper")]
    expected = {key: [preset[key] for preset in presets] for key in MethodSettings.model_fields}
    assert documented("Methods") == expected


def test_the_reference_has_every_command_and_the_options_of_a_run():
    text = section("docs/configuration.md", "Commands")
    commands = typer.main.get_command(cli.app).commands
    assert set(re.findall(r"^\| `addiv (\w+)", text, re.M)) == set(commands)
    options = {
        word
        for name in ("run", "show", "simulate")
        for p in commands[name].params
        for word in p.opts
    }
    assert set(re.findall(r"--[a-z]+", text)) == {word for word in options if word[:2] == "--"}


def test_the_commented_config_shows_every_setting():
    text = (ROOT / "config.yaml").read_text()
    shown = yaml.safe_load(text)
    commented = set(re.findall(r"^# (\w+): \{", text, re.M))
    assert shown.keys() | commented == Config.model_fields.keys() - {"linear", "naive"}
    assert shown["crossfit"].keys() == MethodSettings.model_fields.keys()
    for key in ("scan", "finemap"):
        assert shown[key] == dict(Config.model_fields[key].default)
    assert shown["qc"].keys() == QualityControl.model_fields.keys()


def test_every_method_setting_is_in_the_hash_of_one_stage():
    keys = settings.FIRST_STAGE_KEYS + settings.SECOND_STAGE_KEYS + settings.STABILITY_KEYS
    assert sorted(keys) == sorted(MethodSettings.model_fields)


def test_the_conda_environment_has_the_package_s_requirements():
    *conda, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    python = f"python{PROJECT['project']['requires-python']}"
    conda = [name.replace("matplotlib-base", "matplotlib") for name in conda]
    assert sorted(conda + pip["pip"]) == sorted([python, "pip", *RUNTIME, *EXTRAS["h5ad"]])


@pytest.mark.parametrize(
    ("files", "wanted"),
    [
        (["requirements.txt"], RUNTIME + PROJECT["build-system"]["requires"]),
        (["requirements.txt", "requirements-dev.txt"], PROJECT["dependency-groups"]["dev"]),
        (["requirements.txt", "requirements-dev.txt"], EXTRAS["h5ad"]),
    ],
)
def test_the_pins_are_exact_and_meet_the_requirements(files, wanted):
    lines = [line for name in files for line in (ROOT / "envs" / name).read_text().splitlines()]
    pins = dict(re.fullmatch(r"([\w.-]+)==([\w.]+)", x).groups() for x in lines if x[0] != "#")
    for requirement in map(Requirement, wanted):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_package_imports_only_what_it_requires():
    allowed = {canonicalize_name(Requirement(r).name) for r in RUNTIME + EXTRAS["h5ad"]}
    owners = metadata.packages_distributions()
    for path in [*ROOT.glob("addivlib/**/*.py"), *ROOT.glob("scripts/*.py")]:
        for module in re.findall(r"^\s*(?:from|import) (\w+)", path.read_text(), re.M):
            if module in owners and module != "addivlib":
                assert allowed & set(map(canonicalize_name, owners[module])), (path, module)


def test_the_citation_file_names_this_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    authors = citation["references"][0]["authors"]
    assert [author["family-names"] for author in authors] == ["Niu", "Gu", "Li"]
