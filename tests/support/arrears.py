"""Customers who do not pay. Their letters are marked as sent, with no PDF and no mail server."""

from billing.arrears import steps
from billing.arrears.models import Kind
from billing.contracts.audit import Audit
from billing.receivables.reminders import send_due_reminders
from billing.statements.mail.letters import Letter
from billing.statements.models import Mail, Statement
from tests.support import factories as f
from tests.support.bank import at


def act(on):
    return Audit(by="clerk", at=at(on), reason="未払い")


def go_out(on):
    unsent = Mail.objects.filter(status__in=["waiting", "paper"])
    unsent.update(status="sent", attempted_at=at(on), next_attempt_at=None)


def overdue_invoice(**fields):
    """6,968 yen, due on 12 March, whose statement has been sent."""
    invoice = f.make_invoice(**fields)
    letter = Letter(key=f"statement:{invoice.number}", customer_id=invoice.customer_id, subject="", text="")
    mail = letter.unsaved_mail(at("2026-02-12"))
    mail.save()
    Statement.objects.filter(invoice=invoice).update(mail=mail)
    go_out("2026-02-12")
    return invoice


def notify(invoice, kind, on, **options):
    step = steps.send_notice(customer_id=invoice.customer_id, kind=kind, act=act(on), **options)
    go_out(on)
    return step


def chase(invoice, until=Kind.TERMINATION_NOTICE):
    """A reminder on 17 March, a final notice on the 27th, and on 7 April a notice for 27 April."""
    send_due_reminders(now=at("2026-03-17"))
    go_out("2026-03-17")
    if until == Kind.REMINDER:
        return None
    step = notify(invoice, Kind.FINAL_NOTICE, "2026-03-27")
    return step if until == Kind.FINAL_NOTICE else notify(invoice, until, "2026-04-07")
