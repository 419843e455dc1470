import hashlib
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from billing.metering import staging
from billing.metering.models import PeriodTotal, UsageImport, UsageMonth, UsageRevision
from billing.metering.store import MISSING, save_half_hours, unpack, usage_csv
from billing.metering.summary import Span
from billing.workflows import usage_import
from common.tables import BadFile
from tests.billing.metering import files
from tests.billing.metering.files import END, OTHER_POINT, POINT, START, UNKNOWN_POINT, WATT_HOURS, long

TWO_DAYS = long("start,kwh", "{start:%F %H:%M},{kwh}")
REVISED = "start,kwh\n2026-01-01 00:00,\n2026-01-01 00:30,9\n"
TOTALS = "start,end,kwh,peak_kw,power_factor,maintenance\n"
rolled_back_by_hand = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def interleaved(*numbers):
    return long("supply_point,start,kwh", "\n".join(number + ",{start},{kwh}" for number in numbers))


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(staging, "_VALUES_IN_MEMORY", 7)
    monkeypatch.setattr(usage_import, "_POINTS_IN_A_BATCH", 1)


def test_an_import_is_recorded_and_the_same_file_again_changes_nothing(bring, admin_user):
    bring(TWO_DAYS, name="1月.csv", user=admin_user)
    again = bring(TWO_DAYS)
    assert (again.added, again.replaced, again.unchanged) == (0, 0, 96)
    record = UsageImport.objects.get()
    assert (record.file_name, record.imported_by, record.added) == ("1月.csv", admin_user, 96)
    assert record.sha256 == hashlib.sha256(TWO_DAYS.encode()).hexdigest()
    assert not UsageRevision.objects.exists()


def test_a_revision_keeps_the_old_value_and_a_blank_erases_nothing(bring, stored):
    bring(TWO_DAYS)
    bring(REVISED)
    assert stored() == [*WATT_HOURS[:49], 9000, *WATT_HOURS[50:]]
    revision = UsageRevision.objects.get()
    assert (revision.start, revision.end, revision.usage_import.replaced) == (date(2026, 1, 1), END, 1)
    assert unpack(revision.old_watt_hours).tolist() == WATT_HOURS[48:]


def test_a_dry_run_tells_what_would_change(bring, stored):
    bring(TWO_DAYS)
    summary = bring(REVISED, dry_run=True)
    assert summary.replacements == [Span(POINT, date(2026, 1, 1), END, 1)]
    assert (summary.kwh, summary.missing, [gap.values for gap in summary.gaps]) == (9, 47, [1, 46])
    assert stored() == WATT_HOURS
    assert UsageImport.objects.count() == 1


def test_an_unknown_point_does_not_block_the_rest(bring, stored, small_batches):
    summary = bring(interleaved(POINT, UNKNOWN_POINT, OTHER_POINT), supply_point=None)
    assert (stored(), summary.supply_points) == (WATT_HOURS, 2)
    assert f"row 3, column supply_point: Supply point {UNKNOWN_POINT} is not registered" in str(
        summary.skipped
    )


def test_a_clash_in_the_last_row_undoes_the_points_before_it(bring, small_batches):
    with pytest.raises(BadFile, match=r"row 194, .* in row 3\."):
        bring(interleaved(POINT, OTHER_POINT) + f"{OTHER_POINT},2025-12-31 00:00,5", supply_point=None)
    assert not UsageMonth.objects.exists()
    assert not UsageImport.objects.exists()


def test_a_revised_total_keeps_its_other_figures(bring):
    first = TOTALS + "2025-04-01,2025-05-01,331.785,12.5,95%,yes\n2025-05-01,2025-06-01,,9,,"
    assert (bring(first).added, bring(first).unchanged) == (2, 2)
    bring(TOTALS + "2025-04-01,2025-05-01,340,,,")
    assert list(PeriodTotal.objects.values_list("kwh", "peak_kw", "power_factor", "maintenance")) == [
        (340, Decimal("12.5"), 95, True),
        (None, 9, None, False),
    ]
    assert UsageRevision.objects.get().old_total["kwh"] == "331.785"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-07-01,2025-06-01,1", "row 3, column end: The end, 2025-06-01, is not after"),
        ("2025-05-31,2025-07-01,1", "row 3, column start: The period overlaps the one in row 2"),
        ("2025-05-01,2025-06-01,2", "row 3, column start: The period overlaps the one in row 2"),
        ("2025-03-01,2025-04-02,1", "row 3, column start: The period overlaps the stored one"),
        ("2025-06-01,2025-07-01,-1", "row 3, column kwh: .* negative"),
        ("2025-06-01,2025-07-01,1,1,101", "row 3, column power_factor: .* more than 100"),
        ("2025-06-01,2025-07-01,1,1,0.95", "row 3, column power_factor: .* ratio"),
    ],
)
def test_a_bad_total_changes_nothing(bring, row, message):
    bring(TOTALS + "2025-04-01,2025-05-01,1")
    with pytest.raises(BadFile, match=message):
        bring(TOTALS + "2025-05-01,2025-06-01,1\n" + row)
    assert PeriodTotal.objects.count() == 1


def test_the_commands_go_on_past_a_bad_file_and_then_fail(point, tmp_path):
    (tmp_path / "good.csv").write_text(TWO_DAYS)
    report, exported = StringIO(), StringIO()
    with pytest.raises(CommandError, match=r"absent\.csv: There is no such file"):
        call_command(
            "import_usage", tmp_path / "absent.csv", tmp_path / "good.csv", supply_point=POINT, stdout=report
        )
    assert "41.520 kWh" in report.getvalue()
    call_command("export_usage", supply_point=POINT, stdout=exported)
    assert exported.getvalue() == TWO_DAYS


def test_the_commands_fail_on_an_unknown_point(stored, tmp_path):
    (tmp_path / "many.csv").write_text(interleaved(POINT, UNKNOWN_POINT))
    with pytest.raises(CommandError, match=UNKNOWN_POINT):
        call_command("import_usage", tmp_path / "many.csv", stdout=StringIO())
    assert stored() == WATT_HOURS
    with pytest.raises(CommandError, match="not registered"):
        call_command("export_usage", supply_point=UNKNOWN_POINT)


@rolled_back_by_hand
@given(st.lists(st.just(MISSING) | st.integers(0, 10**9), min_size=95, max_size=95))
def test_what_is_exported_imports_unchanged(bring, point, stored, values):
    with transaction.atomic():
        save_half_hours(supply_point=point, start=START, watt_hours=[*values, 1])
        exported = "".join(usage_csv(supply_point=POINT))
        UsageMonth.objects.all().delete()
        bring(exported)
        assert stored() == [*values, 1]
        transaction.set_rollback(True)


SAMPLES = [
    *(text.encode() for text in (TWO_DAYS, files.wide(), files.hourly(), files.grid(files.grid_point()))),
    (TOTALS + "2025-04-01,2025-05-01,331.785,12.5,95,no").encode(),
    files.zipped(files.grid(files.grid_point())),
    files.workbook(),
    b"",
]


@settings(rolled_back_by_hand, max_examples=200)
@given(
    sample=st.sampled_from(range(len(SAMPLES))),
    place=st.integers(0, 10_000),
    cut=st.integers(0, 20),
    noise=st.binary(max_size=40) | st.text('0123456789,.:-/\n"<>e', max_size=8).map(str.encode),
)
def test_any_bytes_are_imported_or_refused_whole(bring, sample, place, cut, noise):
    content = SAMPLES[sample]
    place %= len(content) + 1
    with transaction.atomic():
        try:
            reported = bring(content[:place] + noise + content[place + cut :]).added
        except BadFile as refusal:
            assert str(refusal).startswith("usage: ")
            reported = 0
        half_hours = sum((unpack(row.watt_hours) != MISSING).sum() for row in UsageMonth.objects.all())
        assert half_hours + PeriodTotal.objects.count() == reported
        transaction.set_rollback(True)
