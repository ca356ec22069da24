"""Changing numbers in a JSON or YAML file, and not one other character."""

import json
import re
from collections.abc import Iterator
from typing import Any

from snake_env.lab.importers.references import Where
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

Span = tuple[int, int]
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[][{},:]|[^\s\][{},:"]+')


def _json_spans(text: str) -> Iterator[tuple[Where, Span]]:
    """The text is known to be valid."""
    path: list[str | int] = []  # a key in an object, or a count in a list
    is_key = False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in "{[":
            path.append("" if (is_key := token == "{") else 0)
        elif token in "}]":
            path.pop()
        elif token == ",":
            if not (is_key := isinstance(path[-1], str)):
                path[-1] = int(path[-1]) + 1
        elif is_key:
            path[-1], is_key = json.loads(token), False
        elif token != ":":
            yield tuple(map(str, path)), match.span()


def _yaml_spans(node: Any, wanted: set[Where], where: Where = ()) -> Iterator[tuple[Where, Span]]:
    if isinstance(node.value, str):
        yield where, (node.start_mark.index, node.end_mark.index)
        return
    for i, item in enumerate(node.value):
        key, child = (str(item[0].value), item[1]) if isinstance(item, tuple) else (str(i), item)
        if any(path[: len(where) + 1] == (*where, key) for path in wanted):
            yield from _yaml_spans(child, wanted, (*where, key))


def _written_like(old: str, value: float, is_json: bool) -> str:
    """Whole hertz stay whole. YAML reads an exponent only after a point, and with its sign."""
    if re.fullmatch(r"-?[\d_]+", old) and value == round(value):
        return str(round(value))
    return repr(float(value)) if is_json or "e" not in repr(float(value)) else f"{value:.15e}"


def patched(data: bytes, edits: dict[Where, float], source: object) -> bytes:
    """In the file's own encoding, and with its own line ends."""
    encoding = json.detect_encoding(data)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    text = data.decode(encoding, errors)
    if is_json := storage.looks_like_json(text):
        spans = {where: span for where, span in _json_spans(text) if where in edits}
    else:
        import yaml

        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError(
                f"{source}: its YAML aliases share values; save it with them written out"
            )
        spans = dict(_yaml_spans(yaml.compose(text, yaml.SafeLoader), set(edits)))
    if lost := edits.keys() - spans.keys():
        raise InputError(f"{source}: {'.'.join(min(lost))} cannot be changed in place")
    for where, (start, end) in sorted(spans.items(), key=lambda item: -item[1][0]):
        text = text[:start] + _written_like(text[start:end], edits[where], is_json) + text[end:]
    return text.encode(encoding, errors)
