"""The steps of a contract import: read the rows, apply them in memory, check, and save."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from django.db import IntegrityError, transaction
from django.utils.translation import gettext

from billing.contracts.audit import LONGEST_REASON, Audit
from billing.contracts.banks.names import doubt_about
from billing.contracts.changes import first_unbilled_month, next_change
from billing.contracts.columns import CORE
from billing.contracts.models import EligibilityException
from billing.contracts.state import ContractSet, load_contract_set, terms_for
from billing.statements.mail.outbox import reroute_mail
from billing.workflows.contract_import import checking, saving
from billing.workflows.contract_import.entries import (
    Entry,
    read_entries,
)
from billing.workflows.contract_import.groups import independent_groups
from billing.workflows.contract_import.headings import FILE_SHAPE
from billing.workflows.contract_import.kept import keep_customer_changes
from billing.workflows.contract_import.pending import PendingContract, PendingContracts
from billing.workflows.rechecks import Edit, invoices_touched, recheck_edits
from common.db import batches
from common.errors import Refusal, excerpt
from common.months import format_month
from common.tables import Problems, Table, open_table
from tariffs.book import TariffBook

# Given a step's items and its name, passes the items on while it shows how far the step has come.
Tracker = Callable[[Iterable[Any], str], Iterable[Any]]


@dataclass
class Summary:
    """Counts of contracts, and what staff should know about the file."""

    created: int
    updated: int
    unchanged: int
    ignored_columns: list[str]
    notes: list[str]
    notices: Problems
    # The accounts that the file adds or changes, as bank code, branch code and how many, the most first.
    branches: list[tuple[str, str, int]]


def import_contracts(
    *,
    path: Path,
    recorded_by: str,
    now: datetime,
    name: str = "",
    dry_run: bool = False,
    track: Tracker = lambda items, _: items,
) -> Summary:
    """Create and update contracts from a file, or with `dry_run` only say what that would do.

    Raises `BadFile` with every problem, having changed nothing. `recorded_by` signs the history.
    """
    with open_table(path, FILE_SHAPE, name=name) as table:
        entries = list(track(read_entries(table), gettext("Reading rows")))
    if not entries and not table.problems:
        raise table.problems.fatal(Refusal("The file has headings but no contracts."))
    audit = Audit(by=recorded_by, at=now, reason=excerpt(name or path.name, LONGEST_REASON - 1).strip())
    tally, book = _Tally(), TariffBook()
    try:
        with transaction.atomic():
            stored = _load_stored(table, entries)
            kept = keep_customer_changes(entries, stored)
            for group, contract_set in independent_groups(entries, stored):
                staged = PendingContracts(contract_set, book)
                for entry in track(group, gettext("Comparing rows")):
                    staged.add(entry)
                tally.notes += staged.customers.settle()
                _check(staged, track)
                if not table.problems:
                    changed = [pending for pending in staged if _changes_anything(pending, staged)]
                    tally.add(changed, staged)
                    if not dry_run:
                        _save(changed, staged, track, audit)
            table.problems.raise_if_any()  # This takes back the groups that are saved.
    except IntegrityError as error:
        cause = Refusal("Someone else changed the same records during the import. Run it again.")
        raise table.problems.fatal(cause) from error
    for entry, doubt in tally.doubts.values():
        entry.notice(doubt)
    unreachable = gettext("New customers with no e-mail address, who get paper and no login: {count:,}.")
    return Summary(
        created=tally.created,
        updated=tally.updated,
        unchanged=len(entries) - tally.created - tally.updated,
        ignored_columns=[excerpt(table.headings[position].strip()) for position in sorted(table.ignored)],
        notes=kept
        + ([unreachable.format(count=tally.unreachable)] if tally.unreachable else [])
        + tally.notes,
        notices=table.problems.notices,
        branches=[(bank, branch, count) for (bank, branch), count in tally.accounts.most_common()],
    )


@dataclass
class _Tally:
    """What the groups of rows change, added up."""

    created: int = 0
    updated: int = 0
    unreachable: int = 0
    notes: list[str] = field(default_factory=list)
    # The new accounts by bank and branch, and each doubt about them with the first row that raises it.
    accounts: Counter[tuple[str, str]] = field(default_factory=Counter)
    doubts: dict[str, tuple[Entry, Refusal]] = field(default_factory=dict)

    def add(self, changed: list[PendingContract], staged: PendingContracts) -> None:
        self.unreachable += staged.customers.unreachable
        touched = invoices_touched(_edits(changed))
        for pending in changed:
            contract = pending.state.contract
            self.created += pending.stored is None
            self.updated += pending.stored is not None
            numbers = touched.get(contract.pk, {}).values()
            self.notes += [f"{contract.code}: {note}" for note in _notes(pending, staged, numbers)]
            if contract.bank_code and pending.account_changed:
                self.accounts[contract.bank_code, contract.branch_code] += 1
                if doubt := doubt_about(contract):
                    self.doubts.setdefault(str(doubt), (pending.entry, doubt))


def _edits(changed: list[PendingContract]) -> list[Edit]:
    return [(pending.stored, pending.state) for pending in changed if pending.stored]


def _load_stored(table: Table, entries: list[Entry]) -> ContractSet:
    def given(*columns: str) -> set[str]:
        return {value for entry in entries for column in columns if (value := entry.values.get(column))}

    contract_set = load_contract_set(
        contracts=given("contract_id", "main_contract"),
        customers=given("customer_id"),
        points=given("supply_point"),
    )
    _require_columns(table, contract_set, contracts=given("contract_id"), customers=given("customer_id"))
    return contract_set


def _check(staged: PendingContracts, track: Tracker) -> None:
    checking.link_main_contracts(staged)
    for pending in track(list(staged), gettext("Checking rows")):
        checking.check_alone(pending, staged)
    checking.check_together(staged)


def _require_columns(
    table: Table, contract_set: ContractSet, *, contracts: set[str], customers: set[str]
) -> None:
    # Where a file says how statements are delivered, its lack of addresses is no oversight.
    excused = ["email"] if "delivery" in table else []
    lacking = [column for column in CORE if column not in table and column not in excused]
    if lacking and not (
        contracts <= contract_set.states.keys() and customers <= contract_set.customers.keys()
    ):
        cause = Refusal("These columns are missing: {columns}.", columns=", ".join(lacking))
        if lacking == ["email"]:
            cause = Refusal(
                "There is no column of e-mail addresses. Head it “email”, or add an empty one if nobody "
                "has an address."
            )
        raise table.problems.fatal(cause, row=table.heading_row)


def _changes_anything(pending: PendingContract, staged: PendingContracts) -> bool:
    return (
        pending.contract_changed
        or pending.conditions_changed
        or pending.options_changed
        or pending.reliefs_changed
        or bool(pending.waivers)
        or pending.state.contract.customer.code in staged.customers.changed
    )


def _save(changed: list[PendingContract], staged: PendingContracts, track: Tracker, audit: Audit) -> None:
    customers = [
        each for code, each in staged.contract_set.customers.items() if code in staged.customers.changed
    ]
    for some in batches(track(customers, gettext("Saving customers"))):
        saving.save_customers(customers=some)
    reroute_mail(now=audit.at)
    saving.record_customer_changes(staged=staged, audit=audit)
    saving.release_supply_points(batch=changed)
    reserves_last = sorted(changed, key=lambda pending: pending.state.contract.main_contract is not None)
    for batch in batches(track(reserves_last, gettext("Saving contracts"))):
        saving.save_contracts(batch=batch, audit=audit, book=staged.book)
    recheck_edits(edits=_edits(changed), now=audit.at)


def _notes(
    pending: PendingContract, staged: PendingContracts, invoice_numbers: Collection[str]
) -> Iterator[str]:
    state, contract = pending.state, pending.state.contract
    if pending.conditions_changed and pending.since > contract.start:
        yield gettext("The new plan, size or prices apply from {day}.").format(day=pending.since)
    if pending.options_changed and pending.since > contract.start:
        yield gettext("The options change on {day}.").format(day=pending.since)
    if pending.corrects_billed and (until := next_change(state, pending.since)):
        yield gettext("The change recorded for {day} stays as it is. Check it too.").format(day=until)
    if invoice_numbers:
        yield gettext(
            "This alters billed days. These invoices are rechecked, and flagged if they differ: {numbers}."
        ).format(numbers=", ".join(invoice_numbers))
    if pending.reliefs_changed and state.billed:
        month = format_month(first_unbilled_month(state))
        yield gettext("Levy relief has changed. Bills before {month} keep theirs.").format(month=month)
    for rule in pending.waivers:
        yield gettext("Exception recorded: {rule}.").format(rule=EligibilityException.Rule(rule).label)
    plan_start = staged.book.versions(pending.conditions.plan_id)[0].effective_from
    if pending.conditions_changed and pending.since < plan_start and not contract.first_bill_month:
        yield gettext("The plan starts on {day}. Periods that begin earlier will be held.").format(
            day=plan_start
        )
    if contract.end is None and terms_for(pending.conditions, staged.book).eligibility.term_under_a_year:
        yield gettext("This temporary contract has no end yet. It must last less than a year.")
    main = contract.main_contract
    if main and (contract.start < main.start or (main.end and state.end > main.end)):
        yield gettext("This reserve is billed for days outside its main contract, {code}.").format(
            code=main.code
        )
