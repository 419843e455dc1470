"""`python -m tests.on_postgres bin/test` runs the tests on a PostgreSQL started for the purpose."""

import os
import subprocess
import sys

from tests.support.services import Postgres, postgres_programs

if __name__ == "__main__":
    if not postgres_programs():
        sys.exit("PostgreSQL's server programs (initdb) are not installed.")
    with Postgres(fsync="off") as server:
        status = subprocess.call(sys.argv[1:], env=os.environ | {"TEST_DATABASE_URL": server.url()})
    sys.exit(status)
