"""What an office knows of the sample customers: readings, phone numbers, and notes of calls."""

from datetime import datetime, timedelta

from billing.contracts.audit import Audit
from billing.contracts.customers import add_note
from billing.contracts.models import Customer

_KANA = {
    "見本 花子": "ミホン ハナコ",
    "髙﨑 見本": "タカサキ ミホン",
    "見本ベーカリー株式会社": "ミホンベーカリー カブシキガイシャ",
    "見本 一郎": "ミホン イチロウ",
    "見本 さくら": "ミホン サクラ",
    "見本 次郎": "ミホン ジロウ",
}
# Days ago, the text, and whether the customer was spoken to.
_NOTES = [
    (40, "（見本）日中は不在がち。お電話は18時以降を希望。", False),
    (
        3,
        "（見本）請求額についてお電話あり。\n燃料費調整額をご説明し、ご了承いただいた。",
        True,
    ),
]


def add_notes(*, now: datetime) -> None:
    for serial, (name, kana) in enumerate(_KANA.items(), 1):
        # No exchange begins with 0, so these numbers ring nowhere.
        Customer.objects.filter(name=name).update(name_kana=kana, phone=f"052-000-{serial:04}")
    for customer in Customer.objects.order_by("pk")[:3]:
        for days, text, is_contact in _NOTES:
            act = Audit(by="clerk@example.com", at=now - timedelta(days))
            add_note(customer=customer, text=text, act=act, is_contact=is_contact)
