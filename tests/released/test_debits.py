"""The first release gave each debit a customer number of its own, and presented rejected mandates again."""

import json

from tests.released.test_database import Site
from tests.support.bank import answer

DEBITABLE = (
    "from billing.receivables.debits.dates import debitable;"
    "print(*[each.invoice.contract.code for each in debitable()])"
)


def test_its_open_request_takes_results_once_and_a_rejected_mandate_stays_out(tmp_path):
    site = Site(tmp_path)
    site.run("init")
    request, results = (tmp_path / "debit-request.txt").read_bytes(), tmp_path / "results.txt"
    site.run("export_debits", "--request", "2", "--output", tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == request
    # The first is that of the mandate which had been rejected before. Its new result would allow a retry.
    results.write_bytes(answer(request, "10"))
    first, second = (json.loads(site.run("import_payments", results).stdout) for _ in range(2))
    assert (first["payments"], first["failed_debits"], second["already_recorded"]) == (1, 1, 2)
    assert site.run("shell", "-v", "0", "-c", DEBITABLE).stdout.split() == []
