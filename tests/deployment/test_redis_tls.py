"""rediss:// as the broker's and the cache's own libraries read it, against a Redis with a certificate."""

import runpy
import shutil

import pytest
import redis
from celery import Celery
from django.core.cache.backends.redis import RedisCache

from portal.settings import tasks
from tests.support.certificates import self_signed
from tests.support.services import HOST, Redis, free_port

pytestmark = pytest.mark.skipif(not shutil.which("redis-server"), reason="Redis is not installed")


class SecureRedis(Redis):
    def start(self):
        self.tls_port, self.pem = free_port(), self_signed(self.folder)[1]
        files = ["--tls-cert-file", self.pem, "--tls-key-file", self.pem, "--tls-auth-clients", "no"]
        ports = ["--port", self.port, "--tls-port", self.tls_port]
        self.launch(["redis-server", "--bind", HOST, *ports, *files, "--save", ""], cwd=self.folder)


@pytest.fixture(scope="module")
def server():
    with SecureRedis() as running:
        yield running


def use_broker(settings):
    app = Celery(set_as_current=False, fixups=[], broker=settings["CELERY_BROKER_URL"])
    with app.connection_for_write() as connection:
        # Unlike `connect`, this does not sleep and try again.
        connection.transport.close_connection(connection.transport.establish_connection())


def use_cache(settings):
    RedisCache(settings["REDIS_URL"], {}).get("key")


@pytest.mark.parametrize("use", [use_broker, use_cache])
@pytest.mark.parametrize(
    ("host", "options", "refusal"),
    [
        ("localhost", "", "self.signed"),
        ("localhost", "?ssl_ca_certs={pem}", None),
        (HOST, "?ssl_ca_certs={pem}", "mismatch"),
        (HOST, "?ssl_ca_certs={pem}&ssl_cert_reqs=CERT_REQUIRED", "mismatch"),
        (HOST, "?ssl_ca_certs={pem}&ssl_check_hostname=false", None),
        (HOST, "?ssl_cert_reqs=CERT_NONE", None),
    ],
)
def test_the_certificate_is_checked_unless_the_url_says_not(server, monkeypatch, use, host, options, refusal):
    monkeypatch.setenv("REDIS_URL", f"rediss://{host}:{server.tls_port}/0{options.format(pem=server.pem)}")
    settings = runpy.run_path(tasks.__file__)
    if refusal:
        with pytest.raises(redis.ConnectionError, match=refusal):
            use(settings)
    else:
        use(settings)
