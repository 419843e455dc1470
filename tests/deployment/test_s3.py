"""Files on S3, with moto's server on loopback standing in for it."""

import os
import runpy
import socket
import sys
from datetime import timedelta
from http.client import HTTPConnection

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.utils import timezone

from billing.statements.models import LostFile, StatementFile
from billing.statements.pdf.storage import statement_pdf
from billing.uploads import files
from billing.uploads.models import Upload
from common.s3 import MOST_IN_MEMORY, S3Storage
from tests.billing.metering.files import POINT, WATT_HOURS, wide
from tests.billing.statements.conftest import quick_pdfs  # noqa: F401
from tests.billing.uploads.conftest import boss, decide, point, send, series, stored  # noqa: F401
from tests.support.factories import command, make_invoice
from tests.support.services import HOST, ROOT, Service, free_port

# ruff: noqa: F811

# boto looks nowhere else for keys, a proxy or a server.
SEALED = {
    "AWS_ACCESS_KEY_ID": "sample",
    "AWS_SECRET_ACCESS_KEY": "sample",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_MAX_ATTEMPTS": "1",
    "no_proxy": "*",
}


class Moto(Service):
    def start(self):
        self.port = free_port()
        server = [sys.executable, "-m", "moto.server", "--host", HOST, "--port", self.port]
        self.launch(server, cwd=self.folder, env=SEALED)

    def answers(self):
        return "Running on" in self.log.read_text()


@pytest.fixture(scope="module")
def moto():
    with Moto() as server:
        yield server


@pytest.fixture
def use_s3(settings, monkeypatch):
    """Sets the storage up as an operator does, through the environment."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in SEALED.items():
        monkeypatch.setenv(name, value)

    def use(port, bucket="bills", backend="s3"):
        options = f'{{"bucket_name": "{bucket}", "endpoint_url": "http://{HOST}:{port}"}}'
        monkeypatch.setenv("STORAGE_BACKEND", backend)
        monkeypatch.setenv("STORAGE_OPTIONS", options)
        settings.STORAGES = runpy.run_path(ROOT / "portal/settings/operations.py")["STORAGES"]

    return use


@pytest.fixture
def bucket(moto, use_s3):
    use_s3(moto.port)
    default_storage.bucket.create()
    default_storage.bucket.objects.delete()
    return default_storage.bucket


def keys(bucket):
    return [each.key for each in bucket.objects.all()]


def test_an_upload_is_previewed_imported_and_deleted(bucket, send, decide, stored, settings):
    assert "41.520" in send("usage", wide(), supply_point=POINT).text
    assert keys(bucket) == [Upload.objects.get().stored_as]
    assert "The file has been imported" in decide("confirm").text
    assert (stored(), keys(bucket)) == (WATT_HOURS, [])
    assert not settings.MEDIA_ROOT.exists()


def test_a_pdf_is_stored_privately_served_and_reissued_if_lost(bucket, moto, db, client, quick_pdfs):
    invoice = make_invoice()
    pdf, [name] = statement_pdf(invoice), keys(bucket)
    assert name == StatementFile.objects.get().name
    client.force_login(invoice.customer.user)
    assert (client.get(f"/invoices/{invoice.number}.pdf").getvalue(), len(quick_pdfs)) == (pdf, 1)
    assert "faults: 0" in command("verify")
    stranger = HTTPConnection(HOST, moto.port)
    stranger.request("GET", f"/bills/{name}")
    assert stranger.getresponse().status == 403
    bucket.objects.delete()
    statement_pdf(invoice)
    assert (LostFile.objects.get().name, keys(bucket)) == (name, [StatementFile.objects.get().name])


def test_a_large_file_goes_in_parts_comes_back_on_disk_and_is_swept(bucket, db):
    content = b"0123456789" * (MOST_IN_MEMORY // 4)
    name = files.store(ContentFile(content))
    assert bucket.Object(name).e_tag.endswith('-2"')
    with default_storage.open(name) as fetched:
        assert fetched.file.name is not None, "A spooled file has a name only once it is on disk"
        assert fetched.read() == content
    for days, left in ((0, [name]), (2, [])):
        files.remove_orphans(now=timezone.now() + timedelta(days=days))
        assert keys(bucket) == left


def test_a_wrong_bucket_is_named_to_the_clerk(moto, use_s3, send, point):
    use_s3(moto.port, bucket="mistyped")
    assert "NoSuchBucket" in send("usage", wide(), supply_point=POINT).text
    assert not Upload.objects.exists()


def test_a_server_that_is_down_is_named_and_loses_no_pdf(bucket, use_s3, db, quick_pdfs):
    invoice = make_invoice()
    statement_pdf(invoice)
    with socket.socket() as held:
        held.bind((HOST, 0))
        use_s3(held.getsockname()[1])
        with pytest.raises(CommandError, match="S3: Could not connect"):
            command("verify")
        with pytest.raises(OSError, match="S3: Could not connect"):
            statement_pdf(invoice)
    assert not LostFile.objects.exists()


def test_the_librarys_own_name_gets_our_defaults(moto, use_s3):
    use_s3(moto.port, backend="storages.backends.s3.S3Storage")
    assert default_storage.max_memory_size == MOST_IN_MEMORY


def test_a_missing_bucket_name_or_extra_is_named(monkeypatch):
    with pytest.raises(ImproperlyConfigured, match="bucket_name"):
        S3Storage()
    monkeypatch.setitem(sys.modules, "boto3.s3.transfer", None)
    with pytest.raises(ImproperlyConfigured, match=r"meisai\[s3\]"):
        runpy.run_path(ROOT / "common/s3.py")
