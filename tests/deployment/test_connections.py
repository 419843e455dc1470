import pytest
from django.db.utils import ConnectionHandler
from environ import Env

from tests.support.services import Postgres, postgres_programs


@pytest.mark.skipif(not postgres_programs(), reason="Needs PostgreSQL.")
def test_jit_is_off_even_where_the_server_has_it_on(django_db_blocker):
    with Postgres(fsync="off", jit="on") as server, django_db_blocker.unblock():
        connection = ConnectionHandler({"default": Env.db_url_config(server.url())})["default"]
        with connection.temporary_connection() as cursor:
            cursor.execute("SHOW jit")
            assert cursor.fetchone() == ("off",)
