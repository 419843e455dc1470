"""`print_statements`."""

import pytest
from django.core.management import CommandError

from billing.contracts.models import Customer
from billing.printing import monthly
from billing.printing.models import PrintBatch
from tests.billing.printing.conftest import pages, paper_invoice, print_all, statuses, take_all
from tests.support import factories as f
from tests.support.money import bill_march, void

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_sheets")]


@pytest.fixture
def output(tmp_path):
    return tmp_path / "paper.pdf"


def run(output, month="2026-02"):
    return f.command("print_statements", "--month", month, "--output", str(output))


def test_the_file_has_the_months_paper_statements_however_often_it_is_run(output):
    first = paper_invoice()
    print_all()
    unreleased = f.make_invoice(customer=f.make_customer(email=""))
    f.make_invoice()
    bill_march(first.contract)
    assert run(output) == "printed: 1\nprinted before: 1\nsheets: 4\n"
    printed = pages(output.read_bytes())
    assert first.number in printed[1] and unreleased.number in printed[3]
    assert run(output) == "printed: 0\nprinted before: 2\nsheets: 4\n"
    assert pages(output.read_bytes()) == printed and PrintBatch.objects.count() == 2


def test_an_invoice_cancelled_since_is_not_printed_again(output):
    cancelled, kept = paper_invoice(), paper_invoice()
    run(output)
    void(cancelled)
    assert run(output) == "printed: 1\nprinted before: 1\nsheets: 4\n"
    old, _, new, _ = pages(output.read_bytes())
    assert kept.number in old and "この取消通知によるお支払いはありません" in new


@pytest.mark.parametrize(
    ("month", "name", "cause"),
    [
        ("2026-03", "paper.pdf", "no paper statement for 2026-03"),
        ("2026-02", "missing/paper.pdf", "cannot be written"),
        ("2026-02", "files", "not an ordinary file"),
    ],
)
def test_a_refusal_prints_nothing(tmp_path, month, name, cause):
    paper_invoice()
    with pytest.raises(CommandError, match=cause):
        run(tmp_path / name, month)
    assert statuses() == ["paper"] and not list(tmp_path.glob("*.pdf")) and not list(tmp_path.glob(".*"))


def test_an_interrupted_run_keeps_the_old_file_and_records_nothing(output, monkeypatch):
    def interrupt(file):
        raise KeyboardInterrupt

    paper_invoice()
    output.write_bytes(b"old")
    monkeypatch.setattr(monthly, "fsync", interrupt)
    with pytest.raises((KeyboardInterrupt, CommandError, SystemExit)):
        run(output)
    assert output.read_bytes() == b"old" and statuses() == ["paper"] and not PrintBatch.objects.exists()


def test_it_waits_for_the_back_office_but_takes_over_from_a_killed_run(output):
    paper_invoice()
    take_all()
    with pytest.raises(CommandError, match="is being made"):
        run(output)
    PrintBatch.objects.update(by_command=True)
    assert run(output).startswith("printed: 1\n")


def test_a_statement_that_fails_is_left_out_and_the_exit_says_so(output):
    bad, _ = paper_invoice(), paper_invoice()
    Customer.objects.filter(pk=bad.customer_id).update(name="印刷不能")
    with pytest.raises(CommandError, match="Left out of the file: 1"):
        run(output)
    assert len(pages(output.read_bytes())) == 2 and statuses() == ["paper", "printed"]
