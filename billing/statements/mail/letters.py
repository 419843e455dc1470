"""A mail before it has a row in the outbox, and the letterhead that notices and reminders share."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlsplit

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice, Issuer
from billing.statements.models import Mail
from tariffs.samples import is_demo_database

# An invitation waits in the outbox with this in place of its link, which staff must not be able to read.
INVITATION_KEY = "invitation:"
LINK_TO_COME = "（リンクは送信時に作成します）"


@dataclass(frozen=True, kw_only=True)
class Letter:
    """A mail to one customer, ready for `outbox.queue_mail`.

    `key` names the occasion, such as `statement:202602-000001`, and an occasion is mailed once.
    It appears in logs and in the Message-ID, so it holds no personal data and no secret.
    With an `invoice_id`, that invoice's PDF is attached unless the customer has turned attachments off.

    `paper_text` is what is printed under the address and the subject, if `text` would not do on paper.
    `demands` are the yen that it says are unpaid, by invoice key. It is withdrawn if that changes before it
    has gone, and on paper it has slips for them.
    """

    key: str
    customer_id: int
    subject: str
    text: str
    html: str = ""
    invoice_id: int | None = None
    paper_text: str = ""
    demands: Mapping[int, int] | None = None

    def unsaved_mail(self, now: datetime) -> Mail:
        return Mail(
            key=self.key,
            customer_id=self.customer_id,
            invoice_id=self.invoice_id,
            subject=" ".join(self.subject.split())[:200],
            text=self.text,
            html=self.html,
            paper_text=self.paper_text,
            demands=list(self.demands.items()) if self.demands else None,
            message_id=self._new_message_id(),
            queued_at=now,
            next_attempt_at=now,
        )

    def _new_message_id(self) -> str:
        occasion = re.sub(r"[^A-Za-z0-9]+", "-", self.key)[:32]
        host = (urlsplit(settings.SITE_URL).hostname or "localhost").encode("idna").decode()
        return f"<{occasion}.{secrets.token_hex(6)}@{host}>"


class Letterhead:
    """Writes letters in Japanese, with the issuer's greeting and signature. It reads the issuer once."""

    def __init__(self) -> None:
        self._issuer = Issuer.objects.first()
        self._is_sample = self._issuer is None or is_demo_database()

    def body(self, template: str, context: Mapping[str, object]) -> str:
        """Render a letter's body, from a template that may use `issuer`."""
        with translation.override("ja"):
            # Stripping leaves a plain string, which the HTML part then escapes.
            return render_to_string(template, {**context, "issuer": self._issuer}).strip()

    def write(
        self,
        key: str,
        customer: Customer,
        *,
        title: str,
        body: str,
        path: str = "/",
        invoice: Invoice | None = None,
        demands: Mapping[int, int] | None = None,
    ) -> Letter:
        """Write a letter that links to `path` in the portal. The subject names `invoice`, if there is one."""
        context = {
            "issuer": self._issuer,
            "is_sample": self._is_sample,
            "customer": customer,
            "invoice": invoice,
            "title": title,
            "body": body,
            "link": settings.SITE_URL.rstrip("/") + path,
        }
        with translation.override("ja"):
            return Letter(
                key=key,
                customer_id=customer.pk,
                subject=render_to_string("mail/notice_subject.txt", context),
                text=render_to_string("mail/notice.txt", context),
                html=render_to_string("mail/notice.html", context),
                paper_text=body,
                demands=demands,
            )
