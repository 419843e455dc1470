"""Closed months, and the names under which the journal is exported."""

from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.fields import MonthField
from common.months import format_month


class ClosedMonth(models.Model):
    """A month whose report and journal are fixed. It is never changed, and closed months have no gaps.

    The ledger only grows, so the last id at the time of closing says for good which entries the month holds.
    """

    month = MonthField(_("calendar month"), unique=True)
    closed_at = models.DateTimeField(_("closed at"))
    closed_by = models.CharField(_("closed by"), max_length=150, blank=True)
    last_entry_id = models.BigIntegerField(editable=False)
    last_held_id = models.BigIntegerField(editable=False)
    report = models.JSONField(editable=False)
    journal = models.JSONField(editable=False)

    class Meta:
        verbose_name = _("closed month")
        verbose_name_plural = _("Month-end")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return format_month(self.month)


def _name(label: Any, default: str) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=30, default=default, blank=not default)


class JournalNames(models.Model):
    """What the accountant's package calls each account and tax category. There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    receivables = _name(_("account for receivables"), "売掛金")
    sales = _name(_("account for sales"), "売上高")
    late_interest = _name(_("account for late interest"), "雑収入")
    other_income = _name(_("account for other amounts outside tax"), "雑収入")
    bank = _name(_("account for the bank"), "普通預金")
    bank_subaccount = _name(_("sub-account for the bank"), "")
    holding = _name(_("account for unmatched money"), "仮受金")
    bad_debt = _name(_("account for bad debts"), "貸倒損失")
    bank_fee = _name(_("account for bank fees"), "支払手数料")
    yayoi_sales = _name(_("tax category of sales"), "課税売上込10%")
    yayoi_bad_debt = _name(_("tax category of bad debts"), "課税売倒込10%")
    yayoi_outside = _name(_("tax category outside tax"), "対象外")
    moneyforward_sales = _name(_("tax category of sales"), "課税売上 10%")
    moneyforward_bad_debt = _name(_("tax category of bad debts"), "課税売上-貸倒 10%")
    moneyforward_outside = _name(_("tax category outside tax"), "対象外")
    freee_sales = _name(_("tax category of sales"), "課税売上10%")
    freee_bad_debt = _name(_("tax category of bad debts"), "課税売倒10%")
    freee_outside = _name(_("tax category outside tax"), "対象外")

    class Meta:
        verbose_name = _("accounts and tax categories")
        verbose_name_plural = _("accounts and tax categories")
        constraints = [models.CheckConstraint(name="only_one_set_of_journal_names", condition=Q(id=1))]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)

    @classmethod
    def current(cls) -> "JournalNames":
        """The stored names or, until staff save any, the defaults."""
        return cls.objects.first() or cls()
