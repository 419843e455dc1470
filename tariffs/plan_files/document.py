"""YAML as plain text values that remember their lines.

No scalar but `null` is interpreted, so that `06`, `08:00`, `no` and `0.10` stay as they were written.
"""

from dataclasses import dataclass, field
from typing import Any

import yaml

from common.errors import Refusal, excerpt

DEEPEST = 20
# Counted with every alias written out.
MOST_VALUES = 200_000
_LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_NULLS = {"null", "Null", "NULL", "~"}


@dataclass
class Value:
    """Text, None, a list of values or a mapping of them, with the keys that lead to it and its line."""

    content: Any
    path: tuple[str, ...]
    line: int
    # Where its text starts in the file. Aliases of one anchor share it.
    start: int = field(default=-1, repr=False)

    def refusal(self, cause: Refusal) -> Refusal:
        """The cause, after this value's line and key."""
        if not self.path:
            return Refusal("line {line}: {cause}", line=self.line, cause=cause)
        key = ".".join(excerpt(step, 60) for step in self.path)
        return Refusal("line {line}, key {key}: {cause}", line=self.line, key=key, cause=cause)

    def at(self, key: str) -> "Value":
        """The value under a key, or this one if there is none."""
        return self.content.get(key, self) if isinstance(self.content, dict) else self

    def starts(self) -> set[int]:
        inner = self.content.values() if isinstance(self.content, dict) else self.content
        children = () if isinstance(inner, str | None) else inner
        return {self.start}.union(*(child.starts() for child in children))


def read_document(text: str) -> Value:
    """Parse one YAML document, with its aliases and merges written out."""
    try:
        _check_events(text)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        raise _syntax_refusal(error, text) from None
    if root is None:
        raise Refusal("The file is empty.")
    return _Expander().value(root, (), root.start_mark.line + 1, 0)


def _check_events(text: str) -> None:
    # The parser does not recurse, but the composer does.
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        place = Value(None, (), event.start_mark.line + 1 if event.start_mark else 1)
        if depth > DEEPEST:
            raise place.refusal(_too_deep())
        if tag := getattr(event, "tag", None):
            raise place.refusal(Refusal("Tags such as “{tag}” are not read.", tag=excerpt(tag)))


def _too_deep() -> Refusal:
    return Refusal("Values are nested more than {limit} deep.", limit=DEEPEST)


def _syntax_refusal(error: Any, text: str) -> Refusal:
    if mark := getattr(error, "problem_mark", None):
        line, detail = mark.line + 1, " ".join(filter(None, [error.context, error.problem]))
        if error.context_mark and error.context_mark.line != mark.line:
            detail += f" ({error.context_mark.line + 1}–{line})"
    else:
        line, detail = text.count("\n", 0, max(0, text.find(chr(max(0, error.character))))) + 1, error.reason
    cause = Refusal(
        "This is not YAML. Check the brackets, and that lines are indented with half-width spaces: {detail}",
        detail=excerpt(detail, 200),
    )
    return Value(None, (), line).refusal(cause)


class _Expander:
    def __init__(self) -> None:
        self.count = 0

    def value(self, node: yaml.Node, path: tuple[str, ...], line: int, depth: int) -> Value:
        value = Value(None, path, line, node.start_mark.index)
        self.count += 1
        if self.count > MOST_VALUES:
            raise value.refusal(
                Refusal(
                    "With its aliases written out, the file has over {limit:,} values.", limit=MOST_VALUES
                )
            )
        if depth > DEEPEST:
            raise value.refusal(_too_deep())
        if isinstance(node, yaml.MappingNode):
            value.content = self._mapping(node, path, depth + 1)
        elif isinstance(node, yaml.SequenceNode):
            value.content = [
                self.value(item, (*path, str(number)), item.start_mark.line + 1, depth + 1)
                for number, item in enumerate(node.value)
            ]
        elif getattr(node, "style", None) or node.value not in _NULLS:
            value.content = node.value
        return value

    def _mapping(self, node: yaml.Node, path: tuple[str, ...], depth: int) -> dict[str, Value]:
        own: dict[str, Value] = {}
        merged: dict[str, Value] = {}
        lines: dict[str, int] = {}
        for key, item in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise Value(None, path, line).refusal(Refusal("A key must be a word or a number."))
            place = Value(None, (*path, key.value), line)
            if key.value in lines:
                raise place.refusal(repeated_key(lines[key.value]))
            lines[key.value] = line
            if key.value != "<<":
                own[key.value] = self.value(item, place.path, line, depth)
                continue
            for source in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                if not isinstance(source, yaml.MappingNode):
                    raise place.refusal(Refusal("This must be keys with their values."))
                merged = self.value(source, path, line, depth).content | merged
        return merged | own


def repeated_key(first_line: int) -> Refusal:
    return Refusal("This key is already on line {line}.", line=first_line)
