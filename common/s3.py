"""File storage on S3, or a service that speaks its protocol. It needs the `s3` extra."""

import errno
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import ImproperlyConfigured

try:
    from boto3.s3.transfer import TransferConfig
    from botocore.config import Config
    from storages.backends import s3
except ImportError as missing:
    raise ImproperlyConfigured("S3 needs an extra. Install Meisai as meisai[s3].") from missing

MOST_IN_MEMORY = 4 * 1024**2


def _failing_as_a_disk(method: Callable[..., Any]) -> Callable[..., Any]:
    """Make a method raise `OSError`, which callers handle for any storage."""

    @wraps(method)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return method(*args, **kwargs)
        except FileNotFoundError:
            raise
        except Exception as error:  # The errors of boto3, botocore and s3transfer share no base.
            raise OSError(errno.EIO, f"S3: {error}") from error

    return call


class S3Storage(s3.S3Storage):
    """django-storages' backend, with flat memory, short time-outs and a disk's errors."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if not self.bucket_name:
            raise ImproperlyConfigured('S3 needs a "bucket_name" in STORAGE_OPTIONS.')
        self.client_config: Config = Config(connect_timeout=5, read_timeout=30).merge(self.client_config)

    def get_default_settings(self) -> dict[str, Any]:
        return super().get_default_settings() | {
            # The library's 0 keeps a file of any size in memory.
            "max_memory_size": MOST_IN_MEMORY,
            # With threads, ten parts of 8 MB would be held at once.
            "transfer_config": TransferConfig(use_threads=False),
        }

    @_failing_as_a_disk
    def _open(self, name: str, mode: str = "rb") -> Any:
        # Fetches the file now. Otherwise the first read would, and raise boto's own errors.
        return super()._open(name, mode).open()

    _save = _failing_as_a_disk(s3.S3Storage._save)
    delete = _failing_as_a_disk(s3.S3Storage.delete)
    exists = _failing_as_a_disk(s3.S3Storage.exists)
    listdir = _failing_as_a_disk(s3.S3Storage.listdir)
    get_modified_time = _failing_as_a_disk(s3.S3Storage.get_modified_time)
