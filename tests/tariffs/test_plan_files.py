import json
from decimal import Decimal
from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.utils import timezone, translation

from billing.notices.models import Notice
from common.errors import Refusal
from tariffs import drafts
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files import CATALOGUE, read_plan_file
from tests.support.factories import command, make_contract

pytestmark = pytest.mark.django_db

BILLS = (Path(__file__).parent.parent / "cases/real_bills.jsonl").read_text(encoding="utf-8").splitlines()
PLAN = """\
plans:
  sample:
    name: {ja: 見本, en: no}
    effective_from: 2026-04-01
    voltage: low
    area: 06
    size: {unit: amperes, clause: 1.10}
    basic:
      table: {010: 300.10, 20: "1,200"}
    energy:
      bands:
        - name: {ja: on}
          windows: [{start: 08:00, end: 22:00}]
          tiers: [{up_to: 0120, price: 20.21}, {price: ２５．６１}]
        - name: {ja: 夜間}
          tiers: [{price: 15}]
    holidays: {national: yes, dates: [01-02]}
    fuel: {includes_government_discount: no}
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="plan.yaml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize("case", [json.loads(line) for line in BILLS], ids=lambda case: case["name"])
def test_a_published_bill_comes_out_of_an_imported_plan(saved, case):
    command("import_plan", saved(json.dumps({"plans": {"real": case["plan"]}})), "--publish")
    answer = command("quote", saved(json.dumps(case["request"] | {"plan": "real"}), "request.jsonl"))
    assert json.loads(answer)["total"] == case["total"]


def test_export_then_import_gives_the_same_terms_for_every_shipped_plan(saved):
    shipped = list(PlanVersion.objects.select_related("plan"))
    assert len(shipped) == 28
    for version in shipped:
        code = version.plan.code
        command("import_plan", saved(command("export_plan", code).replace(f"  {code}:", f"  x-{code}:")))
        copy = PlanVersion.objects.get(plan__code=f"x-{code}", published_at=None)
        assert (copy.document, copy.plan.name) == (version.document, version.plan.name)
        assert copy.effective_from == version.effective_from


def test_the_catalogue_is_itself_a_plan_file():
    assert command("import_plan", CATALOGUE / "plans/nanaco.yaml").count("unchanged") == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_values_are_read_as_written(saved, encoding):
    (plan,) = read_plan_file(saved(PLAN, encoding=encoding))
    terms, day = plan.terms, plan.terms.energy.bands[0]
    assert (plan.name.en, terms.area, terms.size.clause, day.name.ja) == ("no", "06", "1.10", "on")
    assert terms.basic.table == {10: Decimal("300.10"), 20: 1200}
    assert (day.windows[0].start, day.windows[0].end) == ("08:00", "22:00")
    assert (day.tiers[0].up_to, day.tiers[1].price) == (120, Decimal("25.61"))
    assert (terms.holidays.national, terms.fuel.includes_government_discount) == (True, False)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "voltage:",
            "voltge:",
            "line 5, key plans.sample.voltge: There is no such key. Did you mean “voltage”",
        ),
        ("voltage: low", "voltage: lo", "line 5, key plans.sample.voltage: “lo” is not one of: low, high"),
        ("voltage: low", "area: 07", "line 6, key plans.sample.area: This key is already on line 5."),
        ("20: ", "10: ", "line 9, key plans.sample.basic.table.10: This key is already on line 9."),
        ("area: 06", "area: 6", "line 6, key plans.sample.area: “6” cannot be used. Write it like “06”."),
        ("08:00", "08:15", "line 13, key plans.sample.energy.bands.0.windows.0.start: “08:15” cannot"),
        ("price: 15", "price: -15", "line 16, key plans.sample.energy.bands.1.tiers.0.price: “-15” is neg"),
        ("price: 15", "price: 1,500", "tiers.0.500: There is no such key. Inside braces, write numbers"),
        ("price: 15", "price: 0x10", "“0x10” is not a number"),
        ("price: 15", "price: .inf", "“.inf” is not a number"),
        ("price: 15", "price: 15, up_to: 9", "line 16, key plans.sample.energy.bands.1.tiers: The last tier"),
        ("01-02", "02-30", "line 17, key plans.sample.holidays.dates.0: “02-30” is not a day"),
        (
            "includes_government_discount: no",
            "alpha: 1",
            "line 18, key plans.sample.fuel.beta: This key is req",
        ),
        ("    size: {unit: amperes, clause: 1.10}\n", "", "line 2, key plans.sample: A basic charge needs"),
        ("2026-04-01", "2026-04-31", "line 4, key plans.sample.effective_from: “2026-04-31” is not in"),
        ("    fuel:", "    assumed: [nope]\n    fuel:", "line 18, key plans.sample.assumed.0: “nope” is not"),
        ("plans:", "lost: {voltage: low}\nplans:", "line 1, key lost: There is no such key."),
        ("    area", "\tarea", "line 6: This is not YAML"),
        ("low", "lo\x07w", "line 5: This is not YAML"),
        ("low", "!!python/name:os.getcwd", "line 5: Tags such as"),
        ("low", "&loop [*loop]", "nested more than 20 deep"),
        pytest.param("low", "[" * 500, "line 5: Values are nested more than 20 deep", id="deep"),
        pytest.param("plans:", BOMB + "plans:", "over 200,000 values", id="aliases"),
        pytest.param("plans:", "#" * 2**20 + "\nplans:", "larger than 1,024 KB", id="large"),
    ],
)
def test_a_fault_is_named_with_its_line_and_key(saved, old, new, message):
    with translation.override("en"), pytest.raises(Refusal) as refused:
        read_plan_file(saved(PLAN.replace(old, new)))
    with translation.override("en"):
        assert message in str(refused.value)


def test_importing_again_changes_nothing_and_a_draft_is_published_in_place(saved):
    outcomes = [
        command("import_plan", saved(PLAN), "--by", "sato", *flags).split(":")[0]
        for flags in ([], [], ["--publish"], ["--publish"], [])
    ]
    assert outcomes == ["drafted", "unchanged", "published", "unchanged", "unchanged"]
    events = PlanVersion.objects.get(plan__code="sample").events.values_list("kind", "user", "operator")
    assert list(events) == [("drafted", None, "sato"), ("published", None, "sato")]


def test_a_revision_keeps_the_notice_period_and_one_refusal_stops_the_whole_file(saved):
    make_contract()
    dearer = command("export_plan", "nanaco-eco-b").replace("20.93", "21.93")
    today = timezone.localdate()
    with pytest.raises(CommandError, match=r"line 4, key plans.nanaco-eco-b.effective_from: .* 30 days"):
        soon = dearer.replace("2021-09-02", str(today)) + PLAN.removeprefix("plans:\n")
        command("import_plan", saved(soon), "--publish")
    assert (Plan.objects.count(), PlanVersion.objects.count()) == (28, 28)
    command("import_plan", saved(dearer.replace("2021-09-02", f"{today.year + 2}-01-01")), "--publish")
    assert Notice.objects.get().effective_on.year == today.year + 2


def test_the_command_cannot_pass_over_the_second_approval(saved, settings):
    settings.TARIFF_SECOND_APPROVAL = True
    with pytest.raises(CommandError, match="as a draft first"):
        command("import_plan", saved(PLAN), "--publish")
    command("import_plan", saved(PLAN), "--by", "sato")
    draft = {"version": PlanVersion.objects.get(plan__code="sample"), "revision": 1, "now": timezone.now()}
    with pytest.raises(Refusal, match=r"someone else|ほか|別"):
        drafts.approve_draft(user=User.objects.create(username="sato"), **draft)
    drafts.approve_draft(user=User.objects.create(username="suzuki"), **draft)
    assert command("import_plan", saved(PLAN), "--publish").startswith("published")
