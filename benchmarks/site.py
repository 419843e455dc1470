"""A PostgreSQL database of sample contracts, and Meisai's commands run against it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tests.support.services import ROOT, Postgres, Redis, Worker

BILL_MONTH = "2025-05"


def sample_kana(serial: int) -> str:
    """A reading of its own for each sample customer, in a bank's half-width kana."""
    return "ﾐﾎﾝ " + f"{serial:06}".translate(str.maketrans("0123456789", "ｱｶｻﾀﾅﾊﾏﾗﾜﾈ"))


@dataclass
class Site:
    postgres: Postgres
    redis: Redis

    def environment(self, database: str) -> dict[str, str]:
        inherited = {name: value for name, value in os.environ.items() if name in ("PATH", "HOME", "LANG")}
        return inherited | {
            "DATABASE_URL": self.postgres.url(database),
            "REDIS_URL": self.redis.url,
            "DATA_DIR": str(self.redis.folder / "data"),
            "PRODUCTION": "false",
        }

    def python(self, database: str, *arguments: str) -> str:
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=ROOT, env=self.environment(database), text=True, capture_output=True
        )
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        return done.stdout

    def populate(self, contracts: int) -> str:
        """Make a database with that many contracts, and return its name."""
        database = f"sample_{contracts}"
        self.postgres.execute(f"CREATE DATABASE {database}")
        self.python(database, "manage.py", "init")
        self.python(database, "-m", "benchmarks.population", str(contracts))
        self.postgres.execute("VACUUM ANALYZE", database)
        self.postgres.execute("CHECKPOINT")
        return database

    def worker(self, database: str, processes: int) -> Worker:
        return Worker(self.environment(database), "--queues=billing", f"--concurrency={processes}")

    def bill(self, database: str, contracts: int) -> None:
        summary = self.python(database, "manage.py", "bill", "--month", BILL_MONTH, "--no-send")
        if f"issued: {contracts}\n" not in summary:
            raise SystemExit(f"Not every contract was billed:\n{summary[:500]}")


@contextmanager
def own_site() -> Iterator[Site]:
    """Start a throwaway site. PostgreSQL has its default settings, so commits are flushed to disk."""
    with Postgres() as postgres, Redis() as redis:
        yield Site(postgres, redis)
