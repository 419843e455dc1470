"""A mail before it has a row in the outbox."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlsplit

from django.conf import settings

from billing.statements.models import Mail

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
