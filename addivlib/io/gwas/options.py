"""What a user may say about a GWAS file when its header is not enough."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from addivlib.io.options import AnyCase, Section, TableOptions


class GwasColumns(Section):
    """The file's name for each column. `log_p` is log10 p, with either sign."""

    snp: str | None = None
    chromosome: str | None = None
    position: str | None = None
    effect_allele: str | None = None
    other_allele: str | None = None
    effect: str | None = None
    ratio: str | None = None
    se: str | None = None
    z: str | None = None
    p: str | None = None
    log_p: str | None = None
    frequency: str | None = None
    n: str | None = None
    cases: str | None = None
    controls: str | None = None


class GwasOptions(TableOptions):
    columns: GwasColumns = GwasColumns()
    n: float | None = Field(None, gt=2)
    type: Annotated[Literal["linear", "binary"] | None, AnyCase] = None
    study: str | None = None
    allele_codes: dict[str, str] | None = None
    same_strand: bool = False


def sidecar_of(path: Path) -> Path | None:
    """Return the file of metadata that GWAS-SSF puts beside a table, if it is there."""
    names = dict.fromkeys([path.name, path.name.removesuffix(".gz"), f"{path.name}.gz"])
    return next(filter(Path.is_file, (path.with_name(f"{x}-meta.yaml") for x in names)), None)
