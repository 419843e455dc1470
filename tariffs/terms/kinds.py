"""What a field of the terms can hold, for the code that reads terms from files and forms."""

from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo


@dataclass(frozen=True)
class Kind:
    """The types that a field allows, other than None, and all the marks and limits on them."""

    types: tuple[Any, ...]
    marks: tuple[Any, ...] = ()
    allows_none: bool = False

    def limit(self, name: str, default: Any = None) -> Any:
        """A limit by pydantic's name for it, such as `ge` or `max_length`."""
        found = (getattr(mark, name, None) for mark in self.marks)
        return next((limit for limit in found if limit is not None), default)


def kind_of(annotation: Any) -> Kind:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = kind_of(arguments[0])
        marks = [
            each
            for mark in arguments[1:]
            for each in (mark.metadata if isinstance(mark, FieldInfo) else [mark])
        ]
        return Kind(inner.types, (*marks, *inner.marks), inner.allows_none)
    if origin in (Union, UnionType):
        members = [kind_of(member) for member in arguments if member is not NoneType]
        return Kind(
            tuple(each for member in members for each in member.types),
            tuple(each for member in members for each in member.marks),
            NoneType in arguments,
        )
    return Kind((annotation,))
