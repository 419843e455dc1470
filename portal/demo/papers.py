"""The demo's papers. Their texts, phone numbers and units are invented: no retailer may use them."""

from datetime import date, datetime
from io import BytesIO

from billing.contracts.models import Contract
from billing.papers.documents import cited_titles, store_document
from billing.papers.issuing import issue_after_contract, record_consent
from billing.papers.models import OutageContact, RetailerTexts, WheelingUnit
from billing.statements.pdf.typesetting import typeset
from tariffs.models import PlanVersion
from tariffs.terms import AREAS

SAMPLE_TEXTS = {
    "how_to_apply": "当社ウェブサイトのお申し込みフォームからお申し込みください。",
    "works": "計量器の費用はかかりません。工事費負担金は、お客さまのご負担となります。",
    "other_charges": "お支払期限を過ぎた場合は、延滞利息を申し受けます。",
    "limited_discounts": "ありません。",
    "voltage": "低圧は100Vまたは200V、高圧は6,000Vです。周波数は、東日本は50Hz、西日本は60Hzです。",
    "metering": "一般送配電事業者が計量した値により、検針日から次の検針日の前日までを1か月として算定します。",
    "payment": "口座振替、銀行振込またはコンビニエンスストアで、請求書に記載の期限までにお支払いください。",
    "wheeling_duties": "検針や保安のための立ち入りなど、託送供給等約款に定める事項にご協力いただきます。",
    "term": "供給開始日から1年間です。",
    "renewal": "お申し出がなければ、同じ条件で1年ごとに更新します。",
    "how_to_cancel": "マイページまたはお電話でお申し出ください。",
    "cancel_limits": "お引越しの場合は、前日までにお申し出ください。",
    "penalties": "解約金はありません。",
    "cancel_conditions": "ほかの小売電気事業者へ切り替える場合、当社へのご連絡は不要です。",
    "termination": "お支払いがない場合は、15日前までに予告して、ご契約を解除することがあります。",
    "usage_limits": "ご契約の範囲を超えて電気を使用することはできません。",
    "other_terms": "この書面に記載のない事項は、約款によります。",
}


def add_texts() -> RetailerTexts:
    texts = {name: f"（見本）{text}" for name, text in SAMPLE_TEXTS.items()}
    texts |= {"retail_number": "A0000", "contact_hours": "平日 9:00〜17:00（見本）"}
    return RetailerTexts.objects.update_or_create(defaults=texts)[0]


def add_bill_figures(first_month: date) -> None:
    """What bills state beside their sums, for the areas that have a plan."""
    for area in {version.terms.area for version in PlanVersion.objects.all()}:
        OutageContact.objects.create(
            area=area, company=f"見本送配電（{AREAS[area].ja}）", phone=f"0120-000-0{area}"
        )
        for voltage, unit in (("low", 9), ("high", 4)):
            WheelingUnit.objects.create(
                area=area,
                voltage=voltage,
                first_bill_month=first_month,
                unit=unit,
                compensation="0.05",
                decommissioning="0.01",
            )


def add_papers(*, now: datetime) -> None:
    """A stand-in for each tariff document, and the first customer's consent and paper."""
    pdf = typeset("<h1>見本</h1><p>実際の運用では、登録した約款・料金表のPDFがここに表示されます。</p>")
    for title in sorted(cited_titles(PlanVersion.objects.all())):
        store_document(title=title, file=BytesIO(pdf), now=now)
    contract = Contract.objects.earliest("pk")
    record_consent(customer=contract.customer, at=now)
    issue_after_contract(contract=contract, contracted_on=contract.start, now=now)
