"""Bulk database work: filtering by more keys than one statement can carry, and inserting many rows."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from types import SimpleNamespace
from typing import Any, Literal, TypeVar

from django.db import connection, models
from django.db.models import QuerySet

from common.search_keys import KeyField

T = TypeVar("T")

BATCH_SIZE = 5000


def batches(items: Iterable[T], size: int = BATCH_SIZE) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


@models.Field.register_lookup
@models.ForeignObject.register_lookup
class _AnyOf(models.Lookup):
    lookup_name = "any_of"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, params = self.process_lhs(compiler, connection)
        cast = "::bigint[]" if isinstance(self.rhs.keys[0], int) else ""
        return f"{column} = ANY(%s{cast})", (*params, self.rhs.keys)


def among(field: str, keys: Collection[object]) -> models.Q:
    """Like `field__in`, but PostgreSQL gets ids or texts as one array, which is far quicker to build."""
    if connection.vendor == "postgresql" and set(map(type, keys)) in ({int}, {str}):
        # Wrapped, since Django would go through a list key by key.
        return models.Q(**{f"{field}__any_of": SimpleNamespace(keys=list(keys))})
    return models.Q(**{f"{field}__in": keys})


def filter_in_batches(rows: QuerySet[Any, T], field: str, keys: Iterable[object]) -> Iterator[T]:
    """Yield the rows whose `field` is among `keys`, by one query a batch. Ordering holds within a batch."""
    for batch in batches(keys):
        yield from rows.filter(among(field, batch))


Row = TypeVar("Row", bound=models.Model)

# The driver takes these fields' values as they are.
_PLAIN = (models.CharField, models.TextField, models.IntegerField, models.BooleanField, models.ForeignKey)


def insert_all(rows: Iterable[Row]) -> list[Row]:
    """Like `bulk_create`, but by COPY on PostgreSQL, where building an INSERT costs far more than running it.

    The rows are of one model, and whatever they refer to was saved before they were made.
    """
    batch = list(rows)
    if not batch:
        return batch
    meta = batch[0]._meta
    if connection.vendor != "postgresql":
        return type(batch[0])._base_manager.bulk_create(batch)
    fields = meta.concrete_fields
    readers = [(field.attname, None if _is_plain(field) else field) for field in fields]
    table = connection.ops.quote_name(meta.db_table)
    columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if meta.auto_field:
            # As an INSERT does, lock before taking ids, so that whoever waits for writers waits for us.
            if connection.in_atomic_block:
                lock_table(type(batch[0]), "ROW EXCLUSIVE")
            sequence = "SELECT nextval(s) FROM pg_get_serial_sequence(%s, %s) s, generate_series(1, %s)"
            cursor.execute(sequence, [table, meta.auto_field.column, len(batch)])
            for row, (key,) in zip(batch, cursor.fetchall(), strict=True):
                row.pk = key
        with cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
            for row in batch:
                values = row.__dict__
                copy.write_row([_prepared(field, row) if field else values[name] for name, field in readers])
                row._state.adding, row._state.db = False, connection.alias
    return batch


def lock_table(model: type[models.Model], mode: Literal["ROW EXCLUSIVE", "SHARE", "EXCLUSIVE"]) -> None:
    """Lock a table on PostgreSQL until the transaction ends. SQLite has one writer at a time anyway."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"LOCK TABLE {connection.ops.quote_name(model._meta.db_table)} IN {mode} MODE")


def _is_plain(field: "models.Field[Any, Any]") -> bool:
    is_date = isinstance(field, models.DateField) and not isinstance(field, models.DateTimeField)
    return is_date or (isinstance(field, _PLAIN) and not isinstance(field, KeyField))


def _prepared(field: "models.Field[Any, Any]", row: models.Model) -> Any:
    return field.get_db_prep_save(field.pre_save(row, add=True), connection)
