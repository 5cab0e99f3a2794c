"""Reading a config file into a validated model."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from addivlib.core.errors import InputError
from addivlib.io.files.yaml import read_mapping

Model = TypeVar("Model", bound=BaseModel)


def read_config(path: str | Path, model: type[Model]) -> Model:
    """Return the config in a YAML or JSON file."""
    return validate_config(read_mapping(Path(path)), model, Path(path))


def validate_config(mapping: Mapping[str, Any], model: type[Model], source: Path) -> Model:
    """Return a mapping as a model, with its paths taken from the folder of the file `source`."""
    try:
        return model.model_validate(mapping, context={"folder": source.absolute().parent})
    except ValidationError as failure:
        # A misspelt key also makes the right one go missing; the misspelling is the news.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise _explain(error, model, source) from None


def _explain(error: Mapping[str, Any], model: type[BaseModel], source: Path) -> InputError:
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        return cause
    keys, section = _follow(error["loc"], model)
    place = f"key {'.'.join(keys)}" if keys else ""
    if error["type"] in ("extra_forbidden", "invalid_key"):
        unknown, valid = str(error["loc"][-1]), list(_keys(section))
        near = get_close_matches(unknown.lower(), valid, 1) or get_close_matches(
            unknown.lower(), list(_all_keys(model)), 1, 0.9
        )
        homes = [key for key in _dotted_keys(model) if near and key.endswith(f".{near[0]}")]
        if near and (near[0] in valid or not homes):
            remedy = f"Did you mean {near[0]!r}{'' if near[0] in valid else ', not indented'}?"
        elif homes:
            remedy = f"Did you mean {' or '.join(map(repr, homes[:4]))}?"
        else:
            remedy = f"The keys here are {', '.join(valid)}."
        place = f"section {'.'.join(keys)}" if keys else ""
        return InputError(source, f"unknown key {unknown!r}", remedy, place)
    if error["type"] == "missing":
        return InputError(source, "this key is required", "Add it.", place)
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] in ("model_type", "dict_type"):
        message = "it should hold `key: value` pairs"
    message = message.replace("a valid tuple", "a list").replace("Tuple should", "the list should")
    given = error["input"]
    if not any(isinstance(x, Mapping) for x in (given if isinstance(given, list) else [given])):
        message += f" (found {repr(given)[:80]})"
    return InputError(source, message, "Correct the value.", place)


def _follow(location: tuple[Any, ...], model: type[BaseModel]) -> tuple[list[str], type[BaseModel]]:
    """Return the config keys in an error's location, and the last section that they enter."""
    keys = []
    for part in location:
        if part in _keys(model):
            keys.append(part)
            model = _keys(model)[part] or model
    return keys, model


def _keys(model: type[BaseModel]) -> dict[str, type[BaseModel] | None]:
    """Return a section's keys as a config spells them, each with the section that it opens."""
    fields = model.model_fields.items()
    return {field.alias or name: _section(field.annotation) for name, field in fields}


def _section(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section, get_args(annotation))), None)


def _dotted_keys(model: type[BaseModel]) -> Iterator[str]:
    for name, section in _keys(model).items():
        yield name
        if section:
            yield from (f"{name}.{key}" for key in _dotted_keys(section))


def _all_keys(model: type[BaseModel]) -> set[str]:
    return {key.rpartition(".")[2] for key in _dotted_keys(model)}
