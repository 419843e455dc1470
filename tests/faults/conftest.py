import shutil
import subprocess
import sys
import uuid

import pytest

from tests.faults.site import Site, environment
from tests.support.services import ROOT, Postgres, postgres_programs

pytest.register_assert_rewrite("tests.faults.promises")


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    """One server, with a database named `seeded` that each test copies."""
    if not postgres_programs():
        pytest.skip("Fault tests need PostgreSQL's server programs (initdb).")
    if not shutil.which("redis-server"):
        pytest.skip("Fault tests need redis-server on PATH.")
    with Postgres(fsync="off") as server:
        server.execute("CREATE DATABASE seeded")
        variables = environment(server.url("seeded"), tmp_path_factory.mktemp("seed"))
        subprocess.run([sys.executable, "-m", "tests.faults.seed"], cwd=ROOT, env=variables, check=True)
        yield server


@pytest.fixture
def site_without_smtp(postgres, tmp_path):
    if postgres.process is None:  # A test failed while it had the server stopped.
        postgres.start()
    database = f"site_{uuid.uuid4().hex}"
    postgres.execute(f"CREATE DATABASE {database} TEMPLATE seeded")
    with Site(postgres, database, tmp_path) as site:
        yield site


@pytest.fixture
def site(site_without_smtp):
    site_without_smtp.start_smtp()
    return site_without_smtp
