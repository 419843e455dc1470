"""Throwaway sites with databases of sample contracts, and Meisai's commands run against them."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.services import ROOT, Postgres, Redis, Worker

FIRST_BILL_MONTH = "2025-05"


def sample_kana(serial: int) -> str:
    """A reading of its own for each sample customer, in a bank's half-width kana."""
    return "ﾐﾎﾝ " + f"{serial:06}".translate(str.maketrans("0123456789", "ｱｶｻﾀﾅﾊﾏﾗﾜﾈ"))


@dataclass
class EmbeddedSite:
    """A site on SQLite, with no workers."""

    folder: Path

    def environment(self, database: str) -> dict[str, str]:
        names = ("PATH", "HOME", "LANG", "TMPDIR")
        inherited = {name: value for name, value in os.environ.items() if name in names}
        return inherited | {"DATA_DIR": str(self.folder / database), "PRODUCTION": "false"}

    def python(self, database: str, *arguments: str) -> str:
        """Run Python against the database, and return its output. Its progress is shown."""
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=ROOT, env=self.environment(database), text=True, stdout=subprocess.PIPE
        )
        if done.returncode:
            raise SystemExit(f"{done.stdout}Failed: {' '.join(arguments)}")
        return done.stdout

    def populate(self, database: str, contracts: int, *, months_billed: int = 0) -> None:
        self.python(database, "manage.py", "init")
        self.python(database, "-m", "benchmarks.population", str(contracts), str(months_billed))


@dataclass
class Site(EmbeddedSite):
    """A site on PostgreSQL and Redis."""

    postgres: Postgres
    redis: Redis

    def environment(self, database: str) -> dict[str, str]:
        services = {"DATABASE_URL": self.postgres.url(database), "REDIS_URL": self.redis.url}
        return super().environment(database) | services

    def populate(self, database: str, contracts: int, *, months_billed: int = 0) -> None:
        self.postgres.execute(f"CREATE DATABASE {database}")
        super().populate(database, contracts, months_billed=months_billed)
        self.postgres.execute("VACUUM ANALYZE", database)
        self.postgres.execute("CHECKPOINT")

    def worker(self, database: str) -> Worker:
        return Worker(self.environment(database), "--queues=billing", "--concurrency=2")

    def billed(self, contracts: int) -> str:
        """Make a database in which that many contracts have their first invoice, and return its name."""
        database = f"sample_{contracts}"
        self.populate(database, contracts)
        with self.worker(database):
            summary = self.python(database, "manage.py", "bill", "--month", FIRST_BILL_MONTH, "--no-send")
        if f"issued: {contracts}\n" not in summary:
            raise SystemExit(f"Not every contract was billed:\n{summary[:500]}")
        return database


@contextmanager
def embedded_site() -> Iterator[EmbeddedSite]:
    with TemporaryDirectory(prefix="meisai-benchmark-") as folder:
        yield EmbeddedSite(Path(folder))


@contextmanager
def own_site() -> Iterator[Site]:
    """Start a throwaway site. PostgreSQL has its default settings, so commits are flushed to disk."""
    with embedded_site() as files, Postgres() as postgres, Redis() as redis:
        yield Site(files.folder, postgres, redis)
