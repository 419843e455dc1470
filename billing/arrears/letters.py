"""The final notice, the termination notice, and the letter that takes a termination notice back."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from billing.arrears.drafts import Draft
from billing.arrears.models import Kind, Step
from billing.contracts.models import Contract, Customer
from billing.contracts.state import terms_for
from billing.invoicing.models import Issuer
from billing.receivables.status import payment_summary
from billing.statements.mail.letters import Letter
from tariffs.book import TariffBook
from tariffs.samples import is_demo_database


class NoticeWriter:
    """Writes letters in Japanese, reading the issuer once."""

    def __init__(self, today: date) -> None:
        issuer = Issuer.objects.first()
        self._shared = {"issuer": issuer, "is_sample": issuer is None or is_demo_database()}
        self._today = today

    def notice(self, draft: Draft, key: str = "") -> Letter:
        summaries = [payment_summary(debt, self._today) for debt in draft.debts]
        context: dict[str, Any] = {
            "draft": draft,
            "debit_may_come": any(each and each.collection.is_coming for each in summaries),
        }
        if draft.kind == Kind.FINAL_NOTICE:
            title = "電気料金のお支払いのお願い（最終のご案内）"
            context["bears_interest"] = not all(debt.invoice.is_opening for debt in draft.debts)
            context["is_supplied"] = any(
                (debt.invoice.contract.end or date.max) > draft.day for debt in draft.debts
            )
        else:
            title, book = "電気需給契約の解除予告", TariffBook()
            context["voltages"] = {_voltage(each, draft.day, book) for each in draft.contracts}
            context["earlier_day"] = draft.customer.named_day
        demands = {debt.pk: debt.outstanding for debt in draft.debts}
        return self._write(key, draft.customer, title, draft.kind, context, demands)

    def retraction(self, notice: Step, *, is_settled: bool) -> Letter:
        context = {"notice": notice, "is_settled": is_settled}
        key = f"arrears:{notice.pk}:retraction"
        return self._write(key, notice.customer, "解除予告の取り消しのお知らせ", "retraction", context)

    def _write(
        self,
        key: str,
        customer: Customer,
        title: str,
        template: str,
        details: Mapping[str, object],
        demands: Mapping[int, int] | None = None,
    ) -> Letter:
        context = {**self._shared, **details, "title": title, "customer": customer}
        context["link"] = f"{settings.SITE_URL}/"
        with translation.override("ja"):
            # Stripping leaves a plain string, which the HTML part then escapes.
            context["body"] = body = render_to_string(f"mail/arrears/{template}.txt", context).strip()
            return Letter(
                key=key,
                customer_id=customer.pk,
                subject=render_to_string("mail/reminder_subject.txt", context),
                text=render_to_string("mail/notice.txt", context),
                html=render_to_string("mail/notice.html", context),
                paper_text=body,
                demands=demands,
            )


def _voltage(contract: Contract, day: date, book: TariffBook) -> str:
    conditions = contract.conditions.filter(effective_from__lte=max(day, contract.start)).latest(
        "effective_from"
    )
    return terms_for(conditions, book).voltage
