"""Uploaded files in the storage. They hold personal and bank data, so nothing serves them back."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage

from billing.uploads.models import Upload
from common.errors import Refusal

FOLDER = "uploads"
# A file is stored before its record is committed, so a young one without a record may still get one.
_ORPHANED_AFTER = timedelta(days=1)


def sha256_of(file: "File[Any]") -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


def store(file: "File[Any]") -> str:
    """Save a file under a random name, and return that name."""
    name = f"{FOLDER}/{uuid4().hex}"
    try:
        return default_storage.save(name, file)
    except OSError as error:
        with suppress(OSError):
            default_storage.delete(name)
        raise Refusal("The file could not be stored: {reason}", reason=error.strerror) from error


@contextmanager
def local_path(upload: Upload) -> Iterator[Path]:
    """The file on this machine's disk, checked to be the one that was sent."""
    changed = Refusal("The stored file is missing or has changed. Upload it again.")
    if not default_storage.exists(upload.stored_as):
        raise changed
    with TemporaryDirectory() as folder:
        if isinstance(default_storage, FileSystemStorage):
            path = Path(default_storage.path(upload.stored_as))
        else:
            path = Path(folder, "upload")
            with default_storage.open(upload.stored_as) as source, path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        with path.open("rb") as file:
            if sha256_of(File(file)) != upload.sha256:
                raise changed
        yield path


def remove_finished() -> None:
    """Delete the files of uploads that are no longer open."""
    finished = Upload.objects.exclude(stored_as="").exclude(status__in=Upload.OPEN)
    for pk, name in finished.values_list("pk", "stored_as"):
        default_storage.delete(name)
        Upload.objects.filter(pk=pk).update(stored_as="")


def remove_orphans(*, now: datetime) -> None:
    """Delete files over a day old that no upload refers to."""
    with suppress(FileNotFoundError):
        names = {f"{FOLDER}/{name}" for name in default_storage.listdir(FOLDER)[1]}
        for name in names - set(Upload.objects.exclude(stored_as="").values_list("stored_as", flat=True)):
            if default_storage.get_modified_time(name) < now - _ORPHANED_AFTER:
                default_storage.delete(name)
