"""Paging by key, so that the last page is as quick as the first and new records never shift a page.

django-ninja's `CursorPagination` takes `page_size` and answers with `results` and URLs, not with our released
`limit`, `items` and `next_cursor`. A subclass would need all of this code, and `paginate` would rename
the OpenAPI schemas (`InvoicePage` to `PagedInvoiceSummary`).
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from django.db.models import QuerySet
from pydantic import BaseModel, Field

from common.values import parse_int
from portal.api.fields import Parameters, read_by

USUAL_SIZE = 50
LARGEST_SIZE = 500


class Paging(Parameters):
    limit: Annotated[
        int, Field(ge=1, le=LARGEST_SIZE), read_by(partial(parse_int, minimum=1, maximum=LARGEST_SIZE))
    ] = Field(USUAL_SIZE, description="How many items to return at most.")
    cursor: Annotated[int, read_by(partial(parse_int, minimum=0), written_as=str)] | None = Field(
        None, description="The `next_cursor` of the page before."
    )


class Page(BaseModel):
    next_cursor: str | None = Field(description="Null on the last page.", examples=[None])


def page_of(records: QuerySet[Any], paging: Paging, show: Callable[[Any], object]) -> dict[str, Any]:
    """One page of the records, oldest first, each turned into an item by `show`."""
    found = list(records.filter(pk__gt=paging.cursor or 0).order_by("pk")[: paging.limit + 1])
    shown = found[: paging.limit]
    return {
        "items": [show(record) for record in shown],
        "next_cursor": str(shown[-1].pk) if len(found) > len(shown) else None,
    }


def filter_given(records: QuerySet[Any], **lookups: object) -> QuerySet[Any]:
    """Filter by the lookups whose value is not None."""
    return records.filter(**{lookup: value for lookup, value in lookups.items() if value is not None})
