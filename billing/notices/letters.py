"""Notices and answers as mail, which is always in Japanese."""

from collections.abc import Iterable

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Customer
from billing.invoicing.models import Issuer
from billing.statements.mail.letters import Letter
from tariffs.samples import is_demo_database


def letters_to(customers: Iterable[Customer], *, key: str, title: str, body: str, path: str) -> list[Letter]:
    """One each, with a link to `path` in the portal."""
    issuer = Issuer.objects.first()
    is_sample = issuer is None or is_demo_database()
    subject = ("【見本】" if is_sample else "") + (f"【{issuer.name}】" if issuer else "") + title
    link = settings.SITE_URL.rstrip("/") + path
    shared = {"issuer": issuer, "is_sample": is_sample, "title": title, "body": body, "link": link}
    with translation.override("ja"):
        return [
            Letter(
                key=f"{key}:{customer.pk}",
                customer_id=customer.pk,
                subject=subject,
                text=render_to_string("mail/notice.txt", shared | {"customer": customer}),
                html=render_to_string("mail/notice.html", shared | {"customer": customer}),
            )
            for customer in customers
        ]
