"""Billing through PgBouncer in transaction mode."""

import shlex
import shutil
from contextlib import suppress

import psycopg
import pytest

from tests.deployment.first_bill import NUMBER, billing_commands, shell
from tests.support.services import HOST, Postgres, Service, free_port, postgres_programs

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")


class PgBouncer(Service):
    """Wipes the session after every transaction, so that relying on one fails every time."""

    def __init__(self, postgres):
        super().__init__()
        self.postgres, self.user, self.port = postgres, postgres.user, free_port()
        self.url = f"postgres://meisai@{HOST}:{self.port}/postgres"
        if self.user:
            shutil.chown(self.folder, self.user)

    def start(self):
        lines = [
            "[databases]",
            f"postgres = host={HOST} port={self.postgres.port} user=meisai",
            "[pgbouncer]",
            f"listen_addr = {HOST}",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = any",
            "pool_mode = transaction",
            "server_reset_query = DISCARD ALL",
            "server_reset_query_always = 1",
        ]
        (self.folder / "pgbouncer.ini").write_text("\n".join(lines))
        self.launch([PGBOUNCER, "pgbouncer.ini"], cwd=self.folder)

    def answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False


@pytest.mark.skipif(not (PGBOUNCER and postgres_programs()), reason="Needs pgbouncer and PostgreSQL.")
def test_with_the_setting_nothing_relies_on_a_session(installed, tmp_path):
    reports = ["export_invoices --month 2026-02", "export_receivables", "verify"]
    commands = ["init", *billing_commands(tmp_path), *reports]
    # One process, since starting eight would take longer than their work.
    script = f"from django.core.management import call_command\nfor c in {commands}: call_command(*c.split())"
    with Postgres(fsync="off", timezone="Asia/Tokyo") as postgres, PgBouncer(postgres) as pool:
        environment = installed | {"DATABASE_URL": pool.url, "DATA_DIR": str(tmp_path)}
        pooled = environment | {"TRANSACTION_POOLING": "true"}
        said = shell(f"meisai shell -c {shlex.quote(script)}", pooled, tmp_path)
        assert f"C1,{NUMBER}," in said
        assert "invoices checked: 1\nfaults: 0" in said
        assert "_django_curs" in shell("meisai verify", environment, tmp_path, status=1)
