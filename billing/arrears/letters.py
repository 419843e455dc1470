"""The final notice, the termination notice, and the letter that takes a termination notice back."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from billing.arrears.drafts import Draft
from billing.arrears.models import Kind, Step
from billing.contracts.models import Contract, Customer
from billing.contracts.state import terms_for
from billing.receivables.status import payment_summary
from billing.statements.mail.letters import Letter, Letterhead
from tariffs.book import TariffBook


class NoticeWriter:
    """Writes letters in Japanese, reading the issuer once."""

    def __init__(self, today: date) -> None:
        self._head = Letterhead()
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
        body = self._head.body(f"mail/arrears/{template}.txt", details)
        return self._head.write(key, customer, title=title, body=body, demands=demands)


def _voltage(contract: Contract, day: date, book: TariffBook) -> str:
    conditions = contract.conditions.filter(effective_from__lte=max(day, contract.start)).latest(
        "effective_from"
    )
    return terms_for(conditions, book).voltage
