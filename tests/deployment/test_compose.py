import json
import os
import re
import shutil
import signal
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

import pytest

from tests.deployment.first_bill import ADDRESS, NAME, NUMBER, SUPPLY_POINT, bill_one_customer
from tests.deployment.stack import EXAMPLE, LASTING, SERVICES, Stack
from tests.support.services import HOST, ROOT, postgres_programs, wait_until


@pytest.fixture
def stack(installed, tmp_path):
    if not (postgres_programs() and shutil.which("redis-server")):
        pytest.skip("The compose file's commands need PostgreSQL's server programs and redis-server.")
    with Stack(installed, tmp_path) as stack:
        stack.up()
        yield stack


def test_ports_stay_on_loopback_and_secrets_have_no_defaults():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {HOST}
    for secret in ("SECRET_KEY", "POSTGRES_PASSWORD"):
        assert EXAMPLE[secret] == ""
        assert set(re.findall(rf"\$\{{{secret}(..)", json.dumps(SERVICES))) == {":?"}


def test_the_stack_from_first_start_to_a_restored_backup(stack):
    """One story, because the stack is slow to start."""
    assert [name for name in ("postgres", "redis", *LASTING) if not stack.is_healthy(name)] == []
    assert "mailed: 1" in bill_one_customer(stack.environment(), stack.folder)
    (mail,) = stack.inbox.messages
    (stored,) = (stack.folder / "data/files").rglob("*.pdf")
    assert [part.get_content() for part in mail.iter_attachments()] == [stored.read_bytes()]
    for name, task in {"billing": "bill_chunk", "pdf": "render_statements", "mail": "send_mails"}.items():
        assert task in stack.processes[name].log.read_text().partition(" ready.")[2]

    key = follow_a_reset_link(stack)
    fail_with_personal_data(stack)
    logs = stack.logs()
    assert "Run 1, chunk 1: 1 issued" in logs
    assert f"statement:{NUMBER}" in logs
    assert "302 GET /accounts/password/reset/key/" in logs
    private = [NAME, quote(NAME), "hanako", SUPPLY_POINT, key, stack.dotenv["POSTGRES_PASSWORD"]]
    assert [text for text in private if text in logs] == []

    restore_a_backup(stack)
    report_outages(stack)


def follow_a_reset_link(stack):
    login = stack.request("/accounts/login/")
    assert "ログイン" in login.text
    assert stack.request(re.search(r'href="(/static/[^"]+\.css)', login.text)[1]).status == 200
    cookie = login.headers["Set-Cookie"].partition(";")[0]
    form = f"email={ADDRESS}&csrfmiddlewaretoken={cookie.partition('=')[2]}"
    assert stack.request("/accounts/password/reset/", form, Cookie=cookie).status == 302
    (mail,) = wait_until(lambda: stack.inbox.messages[1:], "the reset mail")
    link = urlsplit(re.search(r"http://\S+", mail.get_body("plain").get_content())[0]).path
    assert stack.request(link).status == 302
    assert stack.request(link, "password1=x").status == 403
    return link.split("-")[-1].strip("/")


def fail_with_personal_data(stack):
    assert stack.request(f"/admin/?q={quote(NAME)}").status == 302
    assert stack.request(f"/{ADDRESS}").status == 404
    assert stack.request(f"/?q={ADDRESS}&{'x' * 5000}").status in (400, 414)
    for task in ("portal.tasks.send_account_mail", "portal.tasks.withdrawn"):
        stack.run(f"""celery --app portal call {task} --queue mail --args '["{ADDRESS}", "ja", {{}}]'""")
    expected = ("raised unexpected: KeyError", "Received unregistered task")
    wait_until(lambda: all(text in stack.logs() for text in expected), "the tasks to fail")


def restore_a_backup(stack):
    manual = (ROOT / "docs/operations/deployment.md").read_text()
    dump, pack, load, unpack = re.findall(r"^docker compose .*? ((?:pg_\w+|tar) .*)$", manual, re.MULTILINE)
    server = {"PGHOST": HOST, "PGPORT": str(stack.postgres.port)}
    stack.run(f"{dump} && {pack}", **server)
    stack.postgres.execute("DROP DATABASE meisai WITH (FORCE)")
    stack.postgres.execute("CREATE DATABASE meisai")
    shutil.rmtree(stack.folder / "data/files")
    stack.run(load, **server)
    assert NUMBER in stack.run("! meisai verify")
    assert "invoices checked: 1\nfaults: 0" in stack.run(f"{unpack} && meisai init && meisai verify")


def report_outages(stack):
    def health():
        response = stack.request("/healthz", Host="balancer.example")
        return response.status, json.loads(response.text)

    assert health() == (200, {"status": "ok", "database": "ok", "broker": "ok"})
    with frozen(stack.postgres):
        assert health() == (503, {"status": "down", "database": "down", "broker": "ok"})
    with frozen(stack.redis):
        assert health() == (503, {"status": "down", "database": "ok", "broker": "down"})
    stack.processes["pdf"].kill()
    for schedule in (stack.folder / "data").glob("beat-schedule*"):
        os.utime(schedule, (0, 0))
    stack.processes["beat"].kill()
    assert not any(map(stack.is_healthy, ("pdf", "beat")))
    stack.postgres.stop()
    stack.redis.stop()
    assert health() == (503, {"status": "down", "database": "down", "broker": "down"})
    assert not any(map(stack.is_healthy, ("web", "postgres", "redis")))


@contextmanager
def frozen(service):
    service.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        service.process.send_signal(signal.SIGCONT)
