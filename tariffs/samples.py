"""Whether this is the demo's database, the only one in which sample fuel prices price a bill."""

from pathlib import Path

from django.conf import settings


def _marker() -> Path:
    return Path(settings.DATA_DIR) / "SAMPLE-DATA"


def is_demo_database() -> bool:
    return not settings.PRODUCTION and _marker().exists()


def mark_demo_database() -> None:
    _marker().write_text(
        "This folder holds Meisai's demo. Its customers and some of its figures are invented.\n"
    )
