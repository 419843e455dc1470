from datetime import timedelta
from email import message_from_bytes, policy
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing.invoicing.models import Issuer
from billing.statements import delivery, tasks
from billing.statements.mail import sending
from billing.statements.mail.letters import Letter
from billing.statements.mail.outbox import queue_mail, retry_mail
from billing.statements.models import Mail, Statement, StatementFile
from billing.statements.pdf.storage import statement_pdf
from billing.workflows import tasks as invoicing_tasks
from common.background import back_off
from tests.support import factories

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_pdfs")]


def run(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output, stderr=StringIO())
    return output.getvalue()


def failing_deliver():
    output = StringIO()
    with pytest.raises(CommandError, match="Not delivered"):
        call_command("deliver", stdout=output)
    return output.getvalue()


def invoice_for(**customer):
    return factories.make_invoice(customer=factories.make_customer(**customer))


def sweep_after(monkeypatch, **delay):
    later = timezone.now() + timedelta(**delay)
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: later)
        tasks.deliver_waiting()


def test_the_mail_has_text_html_a_link_and_the_pdf(inbox, settings):
    factories.make_issuer()
    Issuer.objects.update(name="A&B電力\r\nBcc: other@example.com")
    invoice = invoice_for(name="<髙橋> & 子", email="one@example.com")
    assert run("deliver") == "mailed: 1\n"
    (message,) = inbox.messages
    assert (message["To"], message["Bcc"]) == ("one@example.com", None)
    assert message["Subject"].strip().startswith("【A&B電力 Bcc") and "2026年2月分" in message["Subject"]
    text, html = (message.get_body([kind]).get_content() for kind in ("plain", "html"))
    assert "<髙橋> & 子 様" in text and "&lt;髙橋&gt; &amp; 子 様" in html
    for body in (text, html):
        assert "6,968円" in body and f"{settings.SITE_URL}/invoices/{invoice.number}/" in body
    (attachment,) = message.iter_attachments()
    assert (attachment.get_filename(), attachment.get_content()) == (
        f"{invoice.number}.pdf",
        statement_pdf(invoice),
    )


def test_a_customer_can_do_without_the_attachment(mailoutbox):
    invoice_for(attach_pdf=False)
    run("deliver")
    assert mailoutbox[0].attachments == [] and StatementFile.objects.count() == 1


def test_bill_delivers_once(mailoutbox):
    factories.add_total(factories.make_contract())
    assert "mailed" not in run("bill", "--month", "2026-02", "--dry-run")
    assert "mailed: 1" in run("bill", "--month", "2026-02")
    assert "mailed: 0" in run("bill", "--month", "2026-02")
    assert len(mailoutbox) == 1


def test_no_send_is_released_by_deliver_but_not_by_the_sweeper_or_another_month(mailoutbox):
    factories.add_total(factories.make_contract())
    run("bill", "--month", "2026-02", "--no-send")
    tasks.deliver_waiting()
    run("bill", "--month", "2026-03")
    assert not mailoutbox and not StatementFile.objects.exists()
    assert run("deliver") == "mailed: 1\n"


def test_a_scheduled_run_delivers_by_itself(mailoutbox):
    factories.add_total(factories.make_contract(end="2026-02-10"))
    invoicing_tasks.bill_due()
    assert len(mailoutbox) == 1


def test_tasks_can_run_twice(mailoutbox, quick_pdfs):
    statement = factories.make_invoice().statement
    for _ in range(2):
        tasks.render_statements([statement.pk])
        tasks.send_mails([Mail.objects.get().pk])
    assert (len(quick_pdfs), len(mailoutbox)) == (1, 1)


def test_a_pdf_that_fails_holds_back_only_its_own_mail(mailoutbox, monkeypatch, caplog):
    broken, _ = invoice_for(name="印刷不能"), invoice_for()
    assert f"  {broken.number}: RuntimeError" in failing_deliver()
    assert len(mailoutbox) == 1 and Statement.objects.in_trouble().get().invoice == broken
    assert broken.number in caplog.text and "印刷不能" not in caplog.text
    monkeypatch.setattr("billing.statements.pdf.storage.typeset", lambda html: b"%PDF-")
    tasks.deliver_waiting()
    assert len(mailoutbox) == 1
    sweep_after(monkeypatch, minutes=2)
    assert len(mailoutbox) == 2


def test_a_pdf_that_keeps_killing_its_worker_is_shown_to_staff(monkeypatch):
    def die(html):
        raise SystemExit

    invoice_for()
    monkeypatch.setattr("billing.statements.pdf.storage.typeset", die)
    in_trouble = []
    for hours in (0, 1, 2, 3):
        with pytest.raises(SystemExit):
            sweep_after(monkeypatch, hours=hours)
        in_trouble.append(Statement.objects.in_trouble().count())
    assert in_trouble == [0, 0, 1, 1]


def test_mail_waits_if_its_pdf_cannot_be_had(mailoutbox):
    invoice = invoice_for(name="印刷不能")
    letter = Letter(key="k", customer_id=invoice.customer_id, subject="s", text="t", invoice_id=invoice.pk)
    queue_mail(letters=[letter], now=timezone.now())
    tasks.send_waiting()
    assert not mailoutbox and Mail.objects.get().status == "deferred"


def test_mail_backs_off_while_the_server_is_down_and_deliver_tries_at_once(start_smtp):
    invoice_for(), invoice_for()
    assert "mail deferred, to be retried: 2" in failing_deliver()
    inbox = start_smtp()
    tasks.deliver_waiting()
    assert not inbox.messages
    assert run("deliver") == "mailed: 2\n"


def test_a_refused_address_fails_alone_and_staff_can_retry_it(inbox, monkeypatch, caplog):
    inbox.refusals = {"gone@example.com": "550 No gone@example.com", "busy@example.com": "450 Later"}
    gone, *_ = [invoice_for(email=f"{name}@example.com") for name in ("gone", "busy", "fine")]
    assert f"mail failed: 1\n  statement:{gone.number}: SMTPRecipientsRefused" in failing_deliver()
    assert "@example.com" not in "".join(r.message for r in caplog.records if r.name.startswith("billing"))
    inbox.refusals = {}
    sweep_after(monkeypatch, minutes=2)
    assert [message["To"] for message in inbox.messages] == ["fine@example.com", "busy@example.com"]
    gone.customer.email = "mended@example.com"
    gone.customer.save()
    assert retry_mail(mails=Mail.objects.all(), now=timezone.now()) == 1
    tasks.deliver_waiting()
    assert inbox.messages[-1]["To"] == "mended@example.com"


def test_temporary_failures_end_after_the_last_attempt(inbox):
    inbox.reply_to_data = "451 Later"
    invoice_for()
    failing_deliver()
    Mail.objects.update(attempts=sending.MOST_ATTEMPTS - 1)
    assert "mail failed: 1" in failing_deliver()
    assert [back_off(n) // timedelta(minutes=1) for n in (1, 2, 3, 7, 500)] == [1, 2, 4, 60, 60]


def test_after_a_crash_between_sending_and_recording_the_repeat_has_the_same_id(inbox, monkeypatch):
    def send_and_die(batch, mail, connection):
        connection.send_messages([sending._message(mail)])
        raise SystemExit

    invoice_for()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(sending._Batch, "_hand_over", send_and_die)
        tasks.deliver_waiting()
    # The worker may still be waiting for a slow server's verdict.
    sweep_after(monkeypatch, minutes=15)
    assert len(inbox.messages) == 1
    sweep_after(monkeypatch, minutes=21)
    assert [message["Message-ID"] for message in inbox.messages] == [Mail.objects.get().message_id] * 2


def test_with_workers_the_command_waits_and_queues_lost_tasks_again(mailoutbox, settings, monkeypatch):
    invoice_for()
    queued = []
    monkeypatch.setattr(delivery, "settings", type("Settings", (), {"CELERY_TASK_ALWAYS_EAGER": False}))
    monkeypatch.setattr(tasks.render_statements, "delay", queued.append)
    # The worker never sees the first task.
    monkeypatch.setattr(
        delivery.time, "sleep", lambda _: [tasks.render_statements(ids) for ids in queued[1:]]
    )
    assert run("deliver") == "mailed: 1\n"
    assert (len(queued), len(mailoutbox)) == (2, 1)


def test_letters_go_on_commit_once_for_each_key(settings, django_capture_on_commit_callbacks):
    settings.EMAIL_BACKEND = "billing.statements.mail.eml.EmlBackend"
    customer = factories.make_customer()
    letters = [
        Letter(key=f"../n:{n}", customer_id=customer.pk, subject="お知らせ", text="本文") for n in (1, 2, 1)
    ]
    for _ in range(2):
        with django_capture_on_commit_callbacks(execute=True):
            queue_mail(letters=letters, now=timezone.now())
    files = list(settings.EMAIL_FILE_PATH.iterdir())
    assert [path.suffix for path in files] == [".eml", ".eml"]
    message = message_from_bytes(files[0].read_bytes(), policy=policy.default)
    assert (message["Subject"], message.get_content().strip()) == ("お知らせ", "本文")
