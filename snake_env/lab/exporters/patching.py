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
    """Where in the text each plain value lies, and each opening brace. The text is known to be
    valid."""
    path: list[str | int] = []  # a key in an object, or a count in a list
    is_key = False  # whether the next string is one
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in "{[":
            if token == "{":
                yield tuple(map(str, path)), match.span()
            is_key = token == "{"
            path.append("" if is_key else 0)
        elif token in "}]":
            path.pop()
        elif token == ",":
            is_key = isinstance(path[-1], str)
            if not is_key:
                path[-1] = int(path[-1]) + 1
        elif is_key:
            path[-1] = json.loads(token)
            is_key = False
        elif token != ":":
            yield tuple(map(str, path)), match.span()


def _yaml_spans(node: Any, wanted: set[Where], where: Where = ()) -> Iterator[tuple[Where, Span]]:
    """Where in the text the wanted values below this node lie."""
    if isinstance(node.value, str):
        yield where, (node.start_mark.index, node.end_mark.index)
        return
    for i, item in enumerate(node.value):
        if isinstance(item, tuple):
            key, child = item
            inner = (*where, str(key.value))
        else:
            child = item
            inner = (*where, str(i))
        if any(path[: len(inner)] == inner for path in wanted):
            yield from _yaml_spans(child, wanted, inner)


def _written_like(old: str, value: float, is_json: bool) -> str:
    """Whole hertz stay whole. YAML reads an exponent only after a point, and with its sign."""
    if re.fullmatch(r"-?[\d_]+", old) and value == round(value):
        return str(round(value))
    text = repr(float(value))
    if "e" in text and not is_json:
        return f"{value:.15e}"
    return text


def _with_entry(text: str, where: Where, value: float, source: object) -> str:
    """JSON with a number that it lacked. That comes first in its object, indented like the rest."""
    spans = {path: span for path, span in _json_spans(text) if path == where[: len(path)]}
    holder = max(spans, key=len)
    start, end = spans[holder]
    entry: Any = value
    for key in reversed(where[len(holder) :]):
        entry = {key: entry}
    if holder == where or text[start:end] == "null":
        return text[:start] + json.dumps(entry) + text[end:]
    if text[start:end] != "{":
        raise InputError(f"{source}: {'.'.join(where)} cannot be added")
    rest = text[end:].lstrip()
    indent = text[end : len(text) - len(rest)]
    comma = "" if rest.startswith("}") else ","
    return text[:end] + indent + json.dumps(entry)[1:-1] + comma + text[end:]


def patched(
    data: bytes,
    edits: dict[Where, float],
    source: object,
    additions: dict[Where, float] | None = None,
) -> bytes:
    """The file with these numbers changed or added, in its own encoding and with its own line
    ends."""
    encoding = json.detect_encoding(data)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    text = data.decode(encoding, errors)
    is_json = storage.looks_like_json(text)
    if is_json:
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
    # From the end, so that an edit shifts none of those still to come.
    for where in sorted(spans, key=spans.__getitem__, reverse=True):
        start, end = spans[where]
        text = text[:start] + _written_like(text[start:end], edits[where], is_json) + text[end:]
    for where, value in (additions or {}).items():
        if not is_json:
            raise InputError(f"{source}: {'.'.join(where)} cannot be added to YAML; add it first")
        text = _with_entry(text, where, value, source)
    return text.encode(encoding, errors)
