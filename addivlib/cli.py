"""The `addiv` command. Each subcommand imports what it needs, so that `--help` answers at once."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from addivlib import __version__
from addivlib.core.errors import InputError
from addivlib.workflow.failures import plain_errors, print_any_name
from addivlib.workflow.locations import ROOT

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The config file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write in.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")]
Cores = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Cores to use here: all by default, 2 with a cluster."),
]
Profile = Annotated[
    str | None, typer.Option(metavar="NAME", help="slurm, or a Snakemake profile of your own.")
]
Account = Annotated[str | None, typer.Option(metavar="NAME", help="The Slurm account to charge.")]
Partition = Annotated[str | None, typer.Option(metavar="NAME", help="The Slurm partition.")]
Seed = Annotated[int, typer.Option(min=0, metavar="S", help="The random seed.")]
Extra = Annotated[
    list[str] | None,
    typer.Argument(metavar="-- SNAKEMAKE_ARGS", help="Handed to Snakemake, such as -- --dry-run."),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"addiv {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the genes whose expression causes a trait, with genotypes as instruments."""


@app.command()
def run(
    config: ConfigFile,
    out: Out,
    cores: Cores = None,
    profile: Profile = None,
    account: Account = None,
    partition: Partition = None,
    extra: Extra = None,
) -> None:
    """Analyse a cohort. The same command resumes a run, or brings its results up to date."""
    from addivlib.config import Config
    from addivlib.config.load import read_config
    from addivlib.results.closing import closing_words
    from addivlib.workflow.launch.execution import Execution
    from addivlib.workflow.session import Session
    from addivlib.workflow.submitter import run_session

    execution = Execution(cores, profile, account, partition, tuple(extra or ()))
    session = Session(read_config(config, Config), out, conda=execution.uses_conda)
    if run_session(session, execution):
        print("The run did not finish. The same command resumes it.", file=sys.stderr)
        raise typer.Exit(1)
    # Options such as --dry-run and --until end well with no results, and --dag owns the output.
    if session.is_finished:
        words = closing_words(session.summary, session.config, out)
        print(words, file=sys.stderr if extra else sys.stdout)


@app.command()
def check(config: ConfigFile) -> None:
    """Read and join the inputs, say what would be dropped, and predict a run's cost."""
    from addivlib.config import Config
    from addivlib.config.load import read_config
    from addivlib.workflow import forecast

    print(forecast.check(read_config(config, Config)))


def _named(what: str, metavar: str = "NAME") -> Any:
    return typer.Option(metavar=metavar, help=what)


@app.command()
def show(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder.")],
    trait: Annotated[str | None, _named("A trait: its peaks, signals and candidates.")] = None,
    gene: Annotated[str | None, _named("A gene's ID or symbol: its eQTL and traits.")] = None,
    region: Annotated[
        str | None,
        _named("Its peaks and genes; with --trait, mediate it. Or 1:150-190Mb.", "CHR:START-END"),
    ] = None,
    plot: Annotated[Path | None, _named("Draw the answer: .png, .svg or .pdf.", "FILE")] = None,
) -> None:
    """Ask a finished run about a trait, a gene or a region. With no option, sum it up."""
    from addivlib.results.opened import open_results
    from addivlib.results.show import show

    print(show(open_results(results), trait, gene, region, plot))


@app.command()
def init(folder: Folder) -> None:
    """Write a commented config.yaml to fill in."""
    path = folder / "config.yaml"
    if path.exists():
        raise InputError(path, "this file exists already", "Choose another folder, or remove it.")
    # The workflow's own config opens with a note on the demo, and has its inputs commented out.
    settings = (ROOT / "config.yaml").read_text(encoding="utf-8").split("\n\n", 1)[1]
    text = re.sub(r"(?m)^# (?=(genotypes|expression|phenotypes): )", "", settings)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        cause = f"the config cannot be written here ({error.strerror})"
        raise InputError(folder, cause, "Choose a writable folder with free space.") from error
    print(f"Wrote {path}. Name your files and traits in it, then try it with `addiv check`.")


@app.command("compile")
def compile_solvers() -> None:
    """Compile the solvers for this kind of processor, which the first run would otherwise do."""
    from addivlib.workflow.compiling import compile_kernels

    compile_kernels()
    print("The solvers are compiled.")


@app.command()
def simulate(
    folder: Folder,
    design: Annotated[
        str, typer.Option(metavar="NAME", help="demo, f2, human, or another of the manual's.")
    ] = "demo",
    samples: Annotated[int | None, typer.Option(metavar="N", help="Number of samples.")] = None,
    genes: Annotated[int | None, typer.Option(metavar="P", help="Number of genes.")] = None,
    snps: Annotated[int | None, typer.Option(metavar="Q", help="Number of SNPs.")] = None,
    seed: Seed = 1,
    cases: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Cases in design binary: 0.3 by default.")
    ] = None,
    censored: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Censored times in design survival: 0.4 by default."),
    ] = None,
) -> None:
    """Write a cohort with known effects, with its config.yaml and truth.tsv."""
    from addivlib.simulation import write_cohort

    config = write_cohort(
        folder, design, samples, genes, snps, seed, cases=cases, censored=censored
    )
    print(f"Wrote a cohort of design {design}. Its config is {config}")


def _subset(what: str) -> Any:
    return typer.Option(metavar="LIST", help=f"Only these, separated by commas: {what}.")


@app.command()
def study(
    out: Out,
    grid: Annotated[str, typer.Option(metavar="NAME", help="quick, validation or full.")] = "quick",
    tables: Annotated[
        str | None, _subset("estimation, shipped, coverage, genes, loci, finemap")
    ] = None,
    methods: Annotated[str | None, _subset("crossfit, paper, linear, naive")] = None,
    samples: Annotated[str | None, _subset("numbers of samples")] = None,
    genes: Annotated[str | None, _subset("numbers of genes")] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Replicates, in place of the grid's number.")
    ] = None,
    seed: Seed = 1,
    published: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The paper's L1 errors, to compare with.")
    ] = None,
    cores: Cores = None,
    profile: Profile = None,
    account: Account = None,
    partition: Partition = None,
    extra: Extra = None,
) -> None:
    """Run the paper's simulation study. The same command resumes it."""
    from addivlib.simulation.grid import GRIDS
    from addivlib.workflow.launch.execution import Execution
    from addivlib.workflow.study import StudyOptions, run_study

    if profile in GRIDS:
        cause = "this option names a cluster's profile"
        raise InputError("--profile", cause, f"Use --grid {profile}.")
    options = StudyOptions(grid, tables, methods, samples, genes, replicates, seed, published)
    execution = Execution(cores, profile, account, partition, tuple(extra or ()))
    raise typer.Exit(run_study(out, options, execution))


def main() -> None:
    print_any_name()
    with plain_errors():
        app(prog_name="addiv")
