import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.staff.core.components import admin_url
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files.templates import sample_figures, templates
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.tariffs.drafting import form_values, submit
from tests.tariffs.test_plan_files import PLAN

NO_UNITS = {f"sample-unit_{code}": "0" for code in ("fuel", "fuel_block", "levy", "government_discount")}


def sample(client, changes=None, **start):
    typed = form_values(client.get(admin_url(PlanVersion, "new", **start))) | (changes or {})
    return client.post(admin_url(PlanVersion, "new", sample=""), typed).context["result"]


@pytest.mark.parametrize(
    ("template", "changes", "total"),
    [
        ("amperes", {}, 7487),  # 933.33 + 120 × 22.22 + 140 × 27.77
        ("kva", {"sample-kva": "１０", "sample-kwh": "100"}, 5333),  # 3,111.10 + 2,222
        ("block", {"sample-option_direct_debit": "on"}, 6732),  # 555.55 + 105 × 22.22 + 3,887.80 − 44.44
        # 1 kWh an hour in June 2026, of 22 workdays: 1,444.44 + 308 × 28.88 + 112 × 22.22 + 300 × 16.66
        ("time-of-use", {"sample-kwh": "720"}, 17826),
        ("flat", {}, 12044),  # 933.33 + 11,111.11
        ("market", {"sample-spot": "10"}, 7498),  # 933.33 + 260 × (13.33 + 11.92)
        ("power", {"sample-power_factor": "90"}, 10664),  # 6 × 1,111.11 × 0.95 + 260 × 16.66
    ],
)
def test_each_template_has_a_sample_bill_and_nothing_is_saved(boss, template, changes, total):
    typed = NO_UNITS | {"sample-month": "2026-07", "code": "new", "name_ja": "見本"} | changes
    result = sample(boss, typed, template=template)
    assert (result.missing, result.total) == ([], f"{total:,} yen")
    assert PlanVersion.objects.count() == 28


@pytest.mark.parametrize("code", ["greena-night-a", "tapros-power", "milife-ehv-b", "milife-hv-power-tou"])
def test_a_sample_needs_only_agreed_prices_where_the_figures_are_stored(boss, code):
    rates = PlanVersion.objects.get(plan__code=code).terms.rate_names
    assert sample(boss, {f"sample-rate_{name}": "10" for name in rates}, copy=code).missing == []


@pytest.mark.parametrize(
    ("start", "changes", "missing"),
    [
        ({}, {}, "Voltage and area / Supply area: This field is required."),
        ({"template": "market"}, {}, "Days without spot prices"),
        ({"template": "block"}, {"terms-fuel-method": "published"}, "no published fuel unit"),
        ({"template": "amperes"}, {"sample-amperes": "35"}, "no 35 A contract"),
        ({"template": "amperes"}, {"sample-kwh": "-1"}, "Usage (kWh): “-1” is negative"),
        ({"template": "amperes"}, {"sample-month": "2040-01", "sample-unit_fuel": "0"}, "no renewable levy"),
        ({"template": "kva"}, {"terms-basic-per_unit": "basic"}, "Agreed for each contract (Basic charge)"),
    ],
)
def test_a_sample_says_what_it_lacks(boss, start, changes, missing):
    result = sample(boss, changes, **start)
    assert missing in result.missing[0]
    assert not result.total


def test_a_sample_price_is_published_only_once_confirmed(boss):
    assert not any(sample_figures(version) for version in PlanVersion.objects.all())
    for code in templates():
        assert sample_figures(
            PlanVersion(plan=Plan.objects.first(), document=templates()[code].terms.model_dump(mode="json"))
        )
    typed = {
        "code": "new",
        "name_ja": "見本",
        "terms-fuel-method": "published",
        "terms-basic-per_unit": "300",
    }
    submit(boss, admin_url(PlanVersion, "new", template="kva"), typed)
    url = admin_url(PlanVersion, "publish", PlanVersion.objects.get(plan__code="new").pk)
    refused = submit(boss, url)
    assert list(errors_of(refused)) == ["samples_are_real"]
    assert "samples: 22.22 / 27.77 / 31.11<" in refused.text
    assert submit(boss, url, {"samples_are_real": "on"}).status_code == 302


def test_a_plan_file_is_imported_in_the_back_office(boss, clerk):
    def send(client, text, **fields):
        file = SimpleUploadedFile("plan.yaml", text.encode())
        return client.post(admin_url(Plan, "import"), {"file": file, **fields}, follow=True)

    assert (
        "line 5, key plans.sample.voltage: “&lt;b&gt;” is not" in send(boss, PLAN.replace("low", "<b>")).text
    )
    assert send(clerk("add_plan"), PLAN, publish="on").status_code == 403
    assert Plan.objects.count() == 28
    assert "The version is published." in send(boss, PLAN, publish="on").text
    assert "nothing was changed" in send(boss, PLAN).text
    assert PlanVersion.objects.get(plan__code="sample").events.last().user.username == "boss"
