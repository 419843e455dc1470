"""The demo's texts for the papers. They are invented, and no retailer may use them."""

from billing.papers.models import RetailerTexts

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
