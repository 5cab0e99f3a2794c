"""The whole config: the inputs' keys, and those that say how to analyse them."""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_serializer,
    field_validator,
    model_validator,
)

from addivlib.config.gwas import GwasInput
from addivlib.config.inputs import Inputs
from addivlib.config.kinship import KinshipChoice, KinshipFile
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.methods import METHOD_NAMES, Method
from addivlib.model.outcomes.kinds import cannot_model
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.settings import FactorCount, MethodSettings

if TYPE_CHECKING:
    MethodName = str
    _Sections = Inputs
else:
    MethodName = Literal[METHOD_NAMES]
    _Sections = create_model(
        "_Sections",
        __base__=Inputs,
        **dict.fromkeys(METHOD_NAMES, (MethodSettings, MethodSettings())),
    )


class Config(_Sections):
    """A validated config. A method's section holds only what it changes; see `method`."""

    gwas: tuple[GwasInput, ...] = ()
    methods: tuple[MethodName, ...] = ("crossfit", "paper")
    kinship: KinshipChoice = "auto"
    hidden_factors: FactorCount = "auto"
    scan: ScanSettings = ScanSettings()
    finemap: FineMapSettings | None = FineMapSettings()
    calibration: int = Field(200, ge=0, le=100_000)
    curves: bool = True
    permutations: int = Field(10, ge=0, le=100_000)
    confidence: float = Field(0.95, gt=0, lt=1)
    fdr: float = Field(0.1, gt=0, lt=1)
    figures: Literal["all"] | int = "all"
    shards: Literal["auto"] | int = "auto"
    seed: int = Field(1, ge=0)

    @field_validator("gwas", mode="before")
    @classmethod
    def _any_number_of_gwas(cls, value: Any) -> Any:
        return () if value is None else [value] if isinstance(value, dict) else value

    @field_validator("methods", mode="before")
    @classmethod
    def _one_or_more_methods(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("methods")
    @classmethod
    def _distinct_methods(cls, methods: tuple[MethodName, ...]) -> tuple[MethodName, ...]:
        if len(set(methods)) < len(methods):
            raise ValueError("it names a method twice")
        return methods

    @field_validator("scan", *METHOD_NAMES, mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        return {} if value is None else value

    @field_validator(*METHOD_NAMES)
    @classmethod
    def _fits_preset(cls, section: MethodSettings, info: ValidationInfo) -> MethodSettings:
        try:
            _over_preset(info.field_name, section)
        except ValidationError as failure:
            raise ValueError(failure.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return section

    @field_validator("finemap", mode="before")
    @classmethod
    def _on_or_off(cls, value: Any) -> Any:
        if isinstance(value, str):  # As `--config` gives it, or a YAML reader that keeps text.
            value = {"true": True, "false": False}.get(value.lower(), value)
        if value is None or value is True:
            return {}
        if value is not False and not isinstance(value, dict | FineMapSettings):
            raise ValueError("it should be false, or hold `key: value` pairs")
        return None if value is False else value

    @field_serializer("finemap", mode="wrap")
    def _false_if_off(self, value: FineMapSettings | None, dump: Any) -> Any:
        return False if value is None else dump(value)

    @field_validator("hidden_factors", mode="before")
    @classmethod
    def _auto_or_number(cls, value: Any) -> Any:
        if value != "auto" and not str(value).isdecimal():
            raise ValueError("it should be auto, or a whole number; 0 takes out none")
        return value

    @field_validator("figures", mode="before")
    @classmethod
    def _all_or_count(cls, value: Any) -> Any:
        if value != "all" and not str(value).isdecimal():
            raise ValueError("it should be all, or a number of traits; 0 draws no figure")
        return value

    @field_validator("shards", mode="before")
    @classmethod
    def _auto_or_count(cls, value: Any) -> Any:
        if value != "auto" and not (str(value).isdecimal() and 1 <= int(value) <= 10_000):
            raise ValueError("it should be auto, or a whole number from 1 to 10000")
        return value

    @model_validator(mode="after")
    def _something_to_do(self) -> Self:
        names = [*self.traits, *(entry.name for entry in self.gwas)]
        if not names:
            raise ValueError("it names no trait: the key `phenotypes` or `gwas` is required")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"it names the trait {twice[0]!r} twice")
        if self.methods and not (self.analyses() or self.gwas):
            raise ValueError(next(iter(self._skipped().values())))
        return self

    def analyses(self) -> list[tuple[str, str]]:
        """Return each trait with each method that can model it."""
        skipped = self._skipped()
        return [pair for pair in product(self.traits, self.methods) if pair not in skipped]

    def _skipped(self) -> dict[tuple[str, str], str]:
        pairs = product(self.phenotypes.entries if self.phenotypes else (), self.methods)
        reasons = {(t.name, m): cannot_model(Method.preset(m), t.kind) for t, m in pairs}
        return {pair: why for pair, why in reasons.items() if why}

    def files(self) -> list[Path]:
        gwas = [path for entry in self.gwas for path in entry.files()]
        kinship = self.kinship.files() if isinstance(self.kinship, KinshipFile) else []
        return list(dict.fromkeys(super().files() + kinship + gwas))

    def method(self, name: MethodName) -> Method:
        """Return a method's preset with the changes of its section."""
        return _over_preset(name, getattr(self, name)).with_factors(self.hidden_factors)

    def fine_maps(self, method: Method) -> bool:
        """Whether fine-mapping follows a method."""
        return self.finemap is not None and method.recipe.is_causal

    @property
    def maps_finely(self) -> bool:
        """Whether the run fine-maps. One that only repeats the published methods does not."""
        follows = (self.fine_maps(self.method(name)) for name in self.methods)
        return any(follows) if self.methods else self.finemap is not None

    def remarks(self) -> list[str]:
        """Return a sentence for each analysis that is skipped, and each setting of no effect."""
        skipped = [f"{trait} is skipped: {why}." for (trait, _), why in self._skipped().items()]
        methods = " and ".join(self.methods)
        why = "a method needs each sample's value, and a GWAS has only summary statistics"
        skipped += [
            f"{entry.name} is skipped by {methods}: {why}." for entry in self.gwas if methods
        ]
        return skipped + [
            f"The setting {name}.{key} has no effect, as no stage of {name} uses it."
            for name in self.methods
            for key in self.method(name).without_effect()
        ]

    def resolved(self) -> dict[str, Any]:
        """Return every setting in force, as a mapping that is itself a valid config."""
        sections = {
            name: self.method(name).model_dump(mode="json", exclude={"name", "hidden_factors"})
            for name in self.methods
        }
        return self.model_dump(mode="json", exclude=set[str](METHOD_NAMES)) | sections


def _over_preset(name: Any, section: MethodSettings) -> Method:
    return Method.preset(name, **section.model_dump(exclude_unset=True))
