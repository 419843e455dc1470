"""Working through more keys than one SQL statement, or one task, can carry."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from django.db.models import QuerySet

T = TypeVar("T")

BATCH_SIZE = 5000


def batches(items: Iterable[T], size: int = BATCH_SIZE) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def matching(rows: QuerySet[Any, T], field: str, keys: Iterable[object]) -> Iterator[T]:
    for batch in batches(keys):
        yield from rows.filter(**{f"{field}__in": batch})
