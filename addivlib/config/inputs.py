"""The config keys that say where a cohort is and how to clean it."""

import glob
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from addivlib.core.errors import InputError
from addivlib.io.files.source import require_file
from addivlib.io.options import (
    AnyCase,
    ExpressionOptions,
    GenotypeOptions,
    Names,
    SampleTableOptions,
    Section,
    TableOptions,
)

SampleCheck = Literal["genotype_mismatch", "sex_mismatch", "duplicate_sample", "expression_outlier"]
Transform = Literal["none", "log", "rank_normal"]
TraitKind = Literal["linear", "binary", "survival"]
Share = Annotated[float, Field(ge=0, le=1)]


def _absolute(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError("it should be the path of a file")
    folder = Path((info.context or {}).get("folder", ".")).absolute()
    text = os.path.expanduser(str(value).strip())
    try:
        os.fsencode(text)
    except UnicodeError:
        raise ValueError("this locale cannot spell the name, so set LC_ALL=C.UTF-8") from None
    if "\\" in text and not os.path.exists(folder / text):
        text = text.replace("\\", "/")  # written on Windows
    # Shortening "link/.." by the letter would lead somewhere else than the system does.
    path, short = folder / text, os.path.normpath(folder / text)
    return Path(short) if os.path.realpath(short) == os.path.realpath(path) else path


InputPath = Annotated[Path, BeforeValidator(_absolute)]


class _File(Section):
    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | os.PathLike) else value


class GenotypeInput(_File, GenotypeOptions):
    path: Path | tuple[Path, ...]
    map: InputPath | None = None
    sample_list: InputPath | None = None
    ids_from_position: bool = False

    @field_validator("path", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any, info: ValidationInfo) -> Path | tuple[Path, ...]:
        if isinstance(value, list | tuple) and value:
            return tuple(_absolute(item, info) for item in value)
        return _absolute(value, info)

    def paths(self) -> list[Path]:
        """Return the genotype files, with each `*` in a file's name expanded."""
        found = []
        for path in self.path if isinstance(self.path, tuple) else (self.path,):
            if "*" not in path.name or os.path.exists(path):
                found.append(path)
                continue
            pattern = "*".join(glob.escape(part) for part in path.name.split("*"))
            names = glob.glob(pattern, root_dir=path.parent)
            if not names:
                raise InputError(path, "no file matches the pattern", "Correct the path.")
            names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
            found += [path.parent / name for name in names]
        return found


class ExpressionInput(_File, ExpressionOptions):
    """One tissue's expression. A single tissue needs no `name`."""

    name: str | None = Field(None, min_length=1)
    path: InputPath
    annotation: InputPath | None = None
    transform: Annotated[Literal[Transform, "counts"] | None, AnyCase] = "none"
    pseudocount: float = Field(1.0, ge=0)

    @property
    def role(self) -> str:
        """The sample sheet's column for this tissue's IDs."""
        return f"expression_{self.name}" if self.name else "expression"


Tissues = Annotated[
    Annotated[ExpressionInput, Tag("one")]
    | Annotated[tuple[ExpressionInput, ...], Field(min_length=1), Tag("several")],
    Discriminator(lambda value: "several" if isinstance(value, list | tuple) else "one"),
]


class TraitInput(Section):
    """A `type` of None is a bare name's: linear, without the user having said so."""

    name: str
    type: Annotated[TraitKind | None, AnyCase] = None
    event: str | None = None
    case: str | None = Field(None, min_length=1)
    transform: Annotated[Transform | None, AnyCase] = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"name": value}

    @field_validator("case", mode="before")
    @classmethod
    def _truth_value(cls, value: Any) -> Any:
        # Snakemake's YAML reader turns yes and true into True.
        return str(value).lower() if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _keys_fit_type(self) -> Self:
        if self.kind == "survival" and not self.event:
            raise ValueError(
                f"the survival trait {self.name!r} needs `event`, the column that says "
                "whether each time ended in the event or was censored"
            )
        if self.kind != "survival" and self.event is not None:
            raise ValueError(f"{self.name!r} has an `event`, which needs `type: survival`")
        if self.kind == "linear" and self.case is not None:
            raise ValueError(f"{self.name!r} has a `case`, which needs `type: binary`")
        if self.kind != "linear" and self.transform not in (None, "none"):
            raise ValueError(
                f"{self.name!r} is {self.kind}, and only a linear trait is transformed"
            )
        if self.event == self.name:
            raise ValueError(f"{self.name!r} cannot be both the time and the `event`")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Any) -> Any:
        given = {key: value for key, value in dump(self).items() if value is not None}
        return self.name if len(given) == 1 else given

    @property
    def kind(self) -> TraitKind:
        return self.type or "linear"


class PhenotypeInput(_File, SampleTableOptions):
    model_config = ConfigDict(serialize_by_alias=True)

    path: InputPath
    entries: tuple[TraitInput, ...] = Field(alias="traits", min_length=1)
    transform: Annotated[Transform | None, AnyCase] = "none"

    @field_validator("entries", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int | float | dict) else value

    @field_validator("entries")
    @classmethod
    def _distinct(cls, entries: tuple[TraitInput, ...]) -> tuple[TraitInput, ...]:
        if len({entry.name for entry in entries}) < len(entries):
            raise ValueError("it names a trait twice")
        return entries

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.entries)

    def transform_of(self, entry: TraitInput) -> Transform:
        return (entry.transform or self.transform or "none") if entry.kind == "linear" else "none"


class CovariateInput(_File, SampleTableOptions):
    path: InputPath | None = None
    columns: Names | None = None
    categorical: Names = ()
    numeric: Names = ()
    genotype_pcs: int = Field(0, ge=0, le=100)

    @model_validator(mode="after")
    def _one_type_each(self) -> Self:
        if both := set(self.categorical) & set(self.numeric):
            raise ValueError(f"{min(both)!r} is listed as both categorical and numeric")
        if self.path is None and self.columns is None and (self.categorical or self.numeric):
            raise ValueError("`categorical` and `numeric` need the covariates named in `columns`")
        return self


class SampleSheetInput(_File, TableOptions):
    path: InputPath
    replicates: bool = False


class QualityControl(Section):
    min_maf: float = Field(default=0.05, ge=0, le=0.5)
    max_snp_missing: Share = 0.2
    max_gene_missing: Share = 0.2
    max_sample_missing: Share = 0.5
    include_x: bool = False
    x_chromosome: str | None = None
    require_expression: bool = False
    sample_checks: bool = True
    drop_flagged: tuple[SampleCheck, ...] = ()

    @field_validator("drop_flagged", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _checks_needed(self) -> Self:
        if self.drop_flagged and not self.sample_checks:
            raise ValueError("`drop_flagged` needs `sample_checks: true`")
        return self


class Inputs(Section):
    """Everything that preparing a cohort and reading its traits depend on."""

    genotypes: GenotypeInput
    expression: Tissues
    phenotypes: PhenotypeInput | None = None
    covariates: CovariateInput | None = None
    samples: SampleSheetInput | None = None
    qc: QualityControl = QualityControl()
    cis_window: int | None = Field(None, gt=0, le=10**12)
    interactions: Names = ()

    @field_validator("interactions", mode="before")
    @classmethod
    def _none_by_default(cls, value: Any) -> Any:
        return () if value is None else value

    @field_validator("cis_window", mode="before")
    @classmethod
    def _scientific_notation(cls, value: Any) -> Any:
        is_scientific = isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d+", value)
        return float(value) if is_scientific else value

    @field_validator("qc", mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        return {} if value is None else value

    @field_validator("expression")
    @classmethod
    def _named_apart(cls, tissues: Tissues) -> Tissues:
        if not isinstance(tissues, tuple) or len(tissues) == 1:
            return tissues
        names = set()
        for tissue in tissues:
            if tissue.name is None:
                raise ValueError(f"each tissue needs a `name`, and {tissue.path.name} has none")
            if tissue.name.casefold() in names:
                raise ValueError(f"it names the tissue {tissue.name!r} twice")
            names.add(tissue.name.casefold())
        return tissues

    @model_validator(mode="after")
    def _covariates_have_a_file(self) -> Self:
        given = self.covariates
        if given and given.columns and not (given.path or self.phenotypes):
            raise ValueError("without `phenotypes`, `covariates` needs a `path` of its own")
        return self

    @property
    def traits(self) -> tuple[str, ...]:
        """The traits that were measured in the cohort."""
        return self.phenotypes.traits if self.phenotypes else ()

    @property
    def tissues(self) -> tuple[ExpressionInput, ...]:
        """The `expression` section, whether it is one map or a list."""
        return self.expression if isinstance(self.expression, tuple) else (self.expression,)

    def files(self) -> list[Path]:
        """Return every file that will be read, companions included. Each must exist."""
        from addivlib.io.formats import genotype_files, sample_table_files

        found = [f for path in self.genotypes.paths() for f in genotype_files(path, self.genotypes)]
        others = [path for tissue in self.tissues for path in (tissue.path, tissue.annotation)]
        found += filter(None, [self.genotypes.map, *others])
        if self.phenotypes:
            found += sample_table_files(self.phenotypes.path, self.phenotypes)
        if self.covariates and self.covariates.path:
            found += sample_table_files(self.covariates.path, self.covariates)
        if self.samples:
            found.append(self.samples.path)
        return [require_file(path) for path in dict.fromkeys(found)]
