"""YAML and JSON documents, read with every scalar as text, so that 02003 keeps its zero."""

from typing import Any

import yaml

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.files.text import read_lines
from addivlib.io.limits import MAX_YAML_DEPTH, MAX_YAML_LENGTH, MAX_YAML_VALUES

_NULLS = ("", "~", "null", "Null", "NULL")


def read_mapping(file: File) -> dict[str, Any]:
    """Return the one document in a file, as dicts, lists, text and None."""
    text = _read_text(file)
    try:
        _check_size(file, text)
        documents = [_convert(file, node) for node in yaml.compose_all(text, yaml.BaseLoader)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Indent with spaces, put a space after each colon, and close quotes and brackets."
        place = f"line {mark.line + 1}" if mark else ""
        raise InputError(str(file), f"it is not valid YAML: {problem}", remedy, place) from None
    documents = [document for document in documents if document is not None] or [{}]
    if len(documents) > 1 or not isinstance(documents[0], dict):
        cause = "it is not one set of `key: value` lines"
        raise InputError(str(file), cause, "Check that it is the right file.")
    return documents[0]


def _read_text(file: File) -> str:
    lines, length = [], 0
    for _, line in read_lines(file):
        lines.append(line)
        length += len(line)
        if length > MAX_YAML_LENGTH:
            cause = f"it is longer than the limit of {MAX_YAML_LENGTH:,} characters"
            raise InputError(str(file), cause, "Check that it is the right file.")
    text = "".join(line.rstrip() + "\n" for line in lines)
    # JSON is YAML, but for the tabs that it may be indented with.
    return text.replace("\t", " ") if text.lstrip().startswith("{") else text


def _check_size(file: File, text: str) -> None:
    """Measure the document from its events, counting each alias as what it stands for."""
    anchors: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    count = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            deepest.append(len(opened))
            anchors[event.anchor] = (MAX_YAML_VALUES + 1, 0)  # an alias within it never ends
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = opened.pop(), deepest.pop()
            anchors[anchor] = (count - before, depth - len(opened))
            deepest[-1] = max(deepest[-1], depth)
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchors.get(event.anchor, (1, 0))
            count += size
            deepest[-1] = max(deepest[-1], len(opened) + height)
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        if deepest[-1] > MAX_YAML_DEPTH:
            cause = f"it is nested beyond the limit of {MAX_YAML_DEPTH} levels"
            raise InputError(str(file), cause, "Flatten it.")
        if count > MAX_YAML_VALUES:
            cause = f"with its aliases expanded, it passes the limit of {MAX_YAML_VALUES:,} values"
            raise InputError(str(file), cause, "Write the values out.")


def _convert(file: File, node: yaml.Node) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_convert(file, item) for item in node.value]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, item in node.value:
        place = f"line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(str(file), "a key is not plain text", "Quote it.", place)
        if key.value in own:
            raise InputError(str(file), f"the key {key.value!r} is repeated", "Keep one.", place)
        value = _convert(file, item)
        parts = value if isinstance(value, list) else [value]
        if key.value == "<<" and all(isinstance(part, dict) for part in parts):
            for part in parts:
                merged = part | merged
        else:
            own[key.value] = value
    return merged | own
