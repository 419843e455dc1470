"""Indexed columns that hold another column's text in a folded spelling, and the search for a prefix."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from django.db import connection, models

Row = TypeVar("Row", bound=models.Model)


class KeyField(models.CharField):
    """Holds `fold` of the field `source`. It is filled as the row is written, as `auto_now` is.

    Give its model a `KeyedQuerySet`, and name it beside its source in any `save(update_fields=…)`.
    """

    def __init__(self, source: str, fold: Callable[[str], str], *, max_length: int) -> None:
        self.source, self.fold = source, fold
        super().__init__(max_length=max_length, default="", editable=False, db_index=True)

    def key_of(self, text: str) -> str:
        return self.fold(text)[: self.max_length]

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        key = self.key_of(getattr(model_instance, self.source))
        setattr(model_instance, self.attname, key)
        return key

    def deconstruct(self) -> Any:
        # To migrations it is a plain column.
        name, _path, args, options = super().deconstruct()
        return name, "django.db.models.CharField", args, options

    def clone(self) -> Any:
        return models.CharField(**self.deconstruct()[3])


class KeyedQuerySet(models.QuerySet[Row]):
    """Writes the keys along with their sources in updates that name their fields."""

    def update(self, **values: Any) -> int:
        keys = {key.name: key.key_of(values[key.source]) for key in self._keys_left_out(values)}
        return super().update(**values, **keys)

    def bulk_update(self, objs: Iterable[Row], fields: Iterable[str], batch_size: int | None = None) -> int:
        rows, names = list(objs), list(fields)
        for key in self._keys_left_out(names):
            names.append(key.name)
            for row in rows:
                key.pre_save(row, add=False)
        return super().bulk_update(rows, names, batch_size)

    def bulk_create(self, objs: Iterable[Row], *args: Any, **options: Any) -> list[Row]:
        if names := list(options.get("update_fields") or ()):
            options["update_fields"] = names + [key.name for key in self._keys_left_out(names)]
        return super().bulk_create(objs, *args, **options)

    def _keys_left_out(self, names: Iterable[str]) -> list[KeyField]:
        written = set(names)
        keys = (field for field in self.model._meta.fields if isinstance(field, KeyField))
        return [key for key in keys if key.source in written and key.name not in written]


def starts_with(field: str, prefix: str) -> models.Q:
    """A condition that the field's index answers on either database. Case counts."""
    if connection.vendor == "postgresql":
        return models.Q(**{f"{field}__startswith": prefix})
    # SQLite's LIKE ignores case, and so cannot use an ordinary index.
    return models.Q(**{f"{field}__gte": prefix, f"{field}__lt": prefix + "\U0010ffff"})
