"""What a user may say about a file when detection is not enough."""

import codecs
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
AnyCase = BeforeValidator(_lower)
Orientation = Literal["samples_in_rows", "samples_in_columns"]
GenotypeFormat = Literal[
    "bed",
    "pgen",
    "raw",
    "vcf",
    "rqtl",
    "rqtl2",
    "geno",
    "bimbam",
    "genoprobs",
    "parquet",
    "xlsx",
    "text",
]
ExpressionFormat = Literal["bed", "gct", "geo", "h5ad", "parquet", "xlsx", "text"]
SampleTableFormat = Literal["plink", "rqtl", "rqtl2", "parquet", "xlsx", "text"]


class Section(BaseModel):
    """A part of the config."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
    )


class TableOptions(Section):
    """How to read any table. None means that it is detected."""

    format: Annotated[Literal["parquet", "xlsx", "text"] | None, AnyCase] = None
    delimiter: Annotated[Literal["comma", "tab", "semicolon", "pipe", "space"] | None, AnyCase] = (
        None
    )
    decimal: Annotated[Literal["point", "comma"] | None, AnyCase] = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Names | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"\0\0\0\0".decode(name or "utf-8")
        except LookupError:
            raise ValueError("it is not a text encoding, such as utf-8 or cp1250") from None
        return name and codecs.lookup(name).name


class MatrixOptions(TableOptions):
    """How to find the samples in a table."""

    orientation: Annotated[Orientation | None, AnyCase] = None
    id_column: str | None = None


class GenotypeOptions(MatrixOptions):
    format: Annotated[GenotypeFormat | None, AnyCase] = None  # type: ignore[assignment]
    coding: Annotated[Literal["alleles", "continuous"], AnyCase] = "alleles"
    codes: dict[str, Annotated[float, Field(ge=0, le=2)]] | None = Field(None, min_length=1)
    vcf_field: Literal["GT", "DS"] | None = None
    accept_filters: Names = ()
    sample_list: Path | None = None
    founders: Names | None = None
    object: str | None = None

    @field_validator("founders")
    @classmethod
    def _distinct_founders(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is not None and (len(names) < 2 or not all(names)):
            raise ValueError("it should list two or more names, such as [A, B, C, D]")
        if names and len({name.casefold() for name in names}) < len(names):
            raise ValueError("it names a founder twice")
        return names

    @model_validator(mode="after")
    def _probabilities_have_no_codes(self) -> Self:
        if self.founders and self.codes:
            raise ValueError("`founders` is for probabilities, which have no `codes`")
        return self


class ExpressionOptions(MatrixOptions):
    format: Annotated[ExpressionFormat | None, AnyCase] = None  # type: ignore[assignment]
    layer: str | None = None


class SampleTableOptions(MatrixOptions):
    format: Annotated[SampleTableFormat | None, AnyCase] = None  # type: ignore[assignment]
