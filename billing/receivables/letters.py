"""Mail to a customer about paying one invoice."""

from django.conf import settings
from django.template.loader import render_to_string

from billing.invoicing.models import Issuer
from billing.receivables.models import Receivable
from billing.receivables.status import PaymentSummary
from billing.statements.mail.letters import Letter
from tariffs.samples import is_demo_database


class LetterWriter:
    """Writes letters of one kind, reading the issuer once. Use it with Japanese as the active language."""

    def __init__(self, title: str, body_template: str) -> None:
        issuer = Issuer.objects.first()
        self._shared = {"issuer": issuer, "is_sample": issuer is None or is_demo_database(), "title": title}
        self._body_template = body_template

    def write(
        self, key: str, receivable: Receivable, standing: PaymentSummary | None, **details: object
    ) -> Letter:
        invoice = receivable.invoice
        context = {
            **self._shared,
            **details,
            "receivable": receivable,
            "standing": standing,
            "invoice": invoice,
            "customer": invoice.customer,
            "link": f"{settings.SITE_URL}/invoices/{invoice.number}/",
        }
        # Stripping leaves a plain string, which the HTML part then escapes.
        context["body"] = render_to_string(self._body_template, context).strip()
        return Letter(
            key=key,
            customer_id=invoice.customer_id,
            subject=render_to_string("mail/reminder_subject.txt", context),
            text=render_to_string("mail/notice.txt", context),
            html=render_to_string("mail/notice.html", context),
        )
