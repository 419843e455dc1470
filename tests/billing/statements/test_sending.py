"""The outbox and login mail against a real SMTP server that refuses, stalls or hangs up."""

import asyncio
from contextlib import nullcontext
from datetime import timedelta
from io import StringIO

import pytest
from celery.exceptions import Retry
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing.statements import tasks
from billing.statements.mail import sending, server
from billing.statements.mail.letters import Letter
from billing.statements.mail.outbox import queue_mail
from billing.statements.models import Mail
from portal.accounts.tasks import mail_later, send_account_mail
from tests.billing.statements.conftest import Inbox
from tests.support import factories as f
from tests.support.certificates import self_signed

pytestmark = pytest.mark.django_db
DENIED = "554 5.7.1 Recipient address rejected: Access denied"
NO_RELAY = "554 5.7.1 Relay access denied"


def queue(*names):
    customers = [f.make_customer(email=f"{name}@example.com") for name in names]
    letters = [Letter(key=each.code, customer_id=each.pk, subject="件名", text="本文") for each in customers]
    queue_mail(letters=letters, now=timezone.now())
    return [each.email for each in customers]


def states():
    return list(Mail.objects.order_by("pk").values_list("status", "attempts"))


def faults():
    return [mail.fault for mail in Mail.objects.stopped()]


@pytest.fixture
def sweep(monkeypatch):
    """Lets some minutes pass, and runs the sweeper."""

    def after(minutes=0):
        clock = timezone.now
        monkeypatch.setattr(timezone, "now", lambda: clock() + timedelta(minutes=minutes))
        tasks.send_waiting()

    return after


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("530 5.7.0 Authentication required", "wants a login"),
        ("553 5.7.1 Sender address rejected", "refuses us as a sender"),
        (NO_RELAY, "will not pass our mail on"),
        ("550 5.4.5 Daily user sending limit exceeded", "sending limit"),
    ],
)
def test_our_fault_stops_every_batch_costs_no_attempt_and_is_told(inbox, monkeypatch, reply, cause):
    monkeypatch.setattr(tasks, "BATCH_SIZE", 2)
    inbox.refusals = dict.fromkeys(queue(*"abcde"), reply)
    out, err = StringIO(), StringIO()
    with pytest.raises(CommandError, match="Not delivered: 5"):
        call_command("deliver", stdout=out, stderr=err)
    assert len(inbox.rcpt_lines) == 1 and states() == [("deferred", 0)] * 5
    assert "mail deferred, to be retried: 5" in out.getvalue()
    assert cause in err.getvalue() and reply[4:] in err.getvalue()
    inbox.refusals = {}
    assert f.command("deliver") == "mailed: 5\n" and faults() == []


@pytest.mark.usefixtures("quick_pdfs")
def test_bill_and_the_home_page_tell_of_it_until_mail_goes(inbox, admin_client, sweep):
    inbox.reply_to_data = "550 5.4.5 Daily <b>limit</b>"
    f.add_total(f.make_contract())
    err = StringIO()
    call_command("bill", "--month", "2026-02", stdout=StringIO(), stderr=err)
    admin_client.cookies["django_language"] = "en"
    page = admin_client.get("/admin/").text
    assert "Mail is not going out" in err.getvalue()
    assert "Mail is not going out" in page and "Daily &lt;b&gt;limit" in page
    inbox.reply_to_data = "250 OK"
    sweep(2)
    assert "Mail is not going out" not in admin_client.get("/admin/").text


def test_an_outage_never_fails_a_mail(smtp_down, sweep):
    queue("a")
    Mail.objects.update(attempts=sending.MOST_ATTEMPTS)
    sweep(30 * 24 * 60)
    assert (states(), faults()) == ([("deferred", sending.MOST_ATTEMPTS)], ["server"])


def test_a_quota_that_runs_out_again_still_costs_no_attempt(inbox, sweep):
    first, _, third = addresses = queue(*"abc")
    inbox.refusals = dict.fromkeys([first, third], "550 5.4.5 Daily limit")
    for _ in addresses:
        sweep(5)
    assert (states(), faults()[0]) == ([("deferred", 0), ("sent", 1), ("deferred", 0)], "quota")


def test_one_recipient_refused_as_if_it_were_our_fault_blocks_nobody_for_long(inbox, sweep):
    inbox.refusals = {queue(*"abc")[0]: NO_RELAY}
    sweep()
    sweep(5)
    assert (states(), faults()) == ([("deferred", 1), ("sent", 1), ("sent", 1)], [])
    Mail.objects.filter(status="deferred").update(attempts=sending.MOST_ATTEMPTS - 1)
    sweep(5)
    assert states()[0] == ("failed", sending.MOST_ATTEMPTS)


def test_an_unexplained_refusal_fails_once_others_have_gone(inbox, sweep):
    inbox.refusals = {queue(*"ab")[0]: DENIED}
    sweep()
    assert (states(), faults()) == ([("deferred", 0), ("sent", 1)], [])
    sweep(5)
    assert states()[0] == ("failed", 1)


def test_unexplained_refusals_of_everybody_are_our_fault(inbox, sweep):
    inbox.refusals = dict.fromkeys(queue(*"abcde"), DENIED)
    for sweeps in (1, 2, 3):
        sweep(90)
        assert len(inbox.rcpt_lines) == 3 * sweeps
    assert (states(), faults()[0]) == ([("deferred", 0)] * 5, "policy")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"DEFAULT_FROM_EMAIL": "not an address"}, "settings"),
        ({"PRODUCTION": True, "SITE_URL": "https://billing.example.com"}, "settings"),
        ({"EMAIL_USE_TLS": True}, "tls"),
        ({"EMAIL_USE_SSL": True}, "tls"),
        ({"EMAIL_HOST_USER": "user", "EMAIL_HOST_PASSWORD": "sample"}, "login"),
    ],
)
def test_wrong_settings_keep_mail_waiting(inbox, settings, sweep, changes, fault):
    queue(*"ab")
    for name, value in changes.items():
        setattr(settings, name, value)
    sweep()
    assert (states(), faults(), inbox.messages) == ([("deferred", 0)] * 2, [fault], [])


@pytest.mark.parametrize(
    ("setting", "option"), [("EMAIL_USE_TLS", "tls_context"), ("EMAIL_USE_SSL", "ssl_context")]
)
def test_tls_needs_a_certificate_that_we_trust(start_smtp, settings, tmp_path, monkeypatch, setting, option):
    context, certificate = self_signed(tmp_path)
    inbox = start_smtp(**{option: context})
    settings.EMAIL_HOST = "localhost"
    setattr(settings, setting, True)
    queue("a.")
    tasks.send_waiting()
    assert faults() == ["tls"]
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert f.command("deliver") == "mailed: 1\n"
    assert inbox.rcpt_lines == ['RCPT TO:<"a."@example.com>']


class Slow(Inbox):
    async def handle_DATA(self, *arguments):
        reply = await super().handle_DATA(*arguments)
        await asyncio.sleep(0.8)
        return reply


class Silent(Inbox):
    async def handle_DATA(self, smtp, *arguments):
        await super().handle_DATA(smtp, *arguments)
        smtp.transport.abort()
        return "250 Lost on the way"


class OnePerConnection(Inbox):
    async def handle_RCPT(self, smtp, session, *arguments):
        if hasattr(session, "used"):
            smtp.transport.abort()
        session.used = True
        return await super().handle_RCPT(smtp, session, *arguments)


def test_the_verdict_is_awaited_past_the_usual_timeout(start_smtp, settings, sweep):
    settings.EMAIL_TIMEOUT, inbox = 0.5, start_smtp(Slow())
    queue("a")
    sweep()
    assert (states(), len(inbox.messages)) == ([("sent", 1)], 1)


def test_the_claim_outlasts_an_attempt_and_the_task_outlasts_its_last_claim(settings):
    assert timedelta(minutes=10) <= server.WAIT_FOR_VERDICT < sending.CLAIM_LASTS - server.WAIT_TO_SEND
    assert (sending.BATCH_LASTS + sending.CLAIM_LASTS).total_seconds() < settings.CELERY_TASK_TIME_LIMIT


def test_a_slow_batch_leaves_the_rest_to_the_next(mailoutbox):
    queue(*"abc")
    ids = list(Mail.objects.values_list("pk", flat=True))
    sending.send_mails(mail_ids=ids, clock=lambda: timezone.now() + timedelta(minutes=4 * len(mailoutbox)))
    assert states() == [("sent", 1), ("sent", 1), ("waiting", 0)]


@pytest.mark.parametrize("handler", [Slow, Silent])
def test_a_server_that_gives_no_verdict_gets_one_repeat(start_smtp, monkeypatch, sweep, handler):
    monkeypatch.setattr(server, "WAIT_FOR_VERDICT", timedelta(seconds=0.3))
    inbox = start_smtp(handler())
    queue("a")
    for _ in range(4):
        sweep(90)
    mail = Mail.objects.get()
    assert [message["Message-ID"] for message in inbox.messages] == [mail.message_id] * 2
    assert mail.status == "failed" and mail.in_doubt and "may have arrived" in mail.error


def test_a_server_that_hangs_up_between_mails_is_called_again(start_smtp, sweep):
    inbox = start_smtp(OnePerConnection())
    queue(*"abc")
    sweep()
    assert (states(), len(inbox.messages)) == ([("sent", 1)] * 3, 3)
    assert not Mail.objects.filter(in_doubt=True)


@pytest.mark.parametrize(
    ("name", "written"), [("a..b", '"a..b"'), ("a.", '"a."'), (".a", '".a"'), ("a.b", "a.b")]
)
def test_an_old_mobile_address_keeps_its_quotes(inbox, sweep, name, written):
    (address,) = queue(name)
    sweep()
    mail_later("password", email=address)
    assert inbox.rcpt_lines == [f"RCPT TO:<{written}@example.com>"] * 2
    assert [dict(message.raw_items())["To"] for message in inbox.messages] == [f"{written}@example.com"] * 2
    assert Mail.objects.get().recipient == address


@pytest.mark.parametrize(
    ("handler", "reply", "retried"),
    [(Inbox, NO_RELAY, True), (Inbox, "550 5.1.1 No such user", False), (Silent, "", False)],
)
def test_login_mail_is_retried_if_that_can_help(start_smtp, monkeypatch, caplog, handler, reply, retried):
    start_smtp(handler()).reply_to_data = reply
    monkeypatch.setattr(send_account_mail, "retry", lambda **options: Retry())
    with pytest.raises(Retry) if retried else nullcontext():
        send_account_mail("second_factor_reset", "ja", {"email": "a@example.com"})
    assert "could not be sent" in caplog.text
