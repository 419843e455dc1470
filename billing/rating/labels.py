"""What the lines are called. An invoice keeps them in both languages."""

from functools import lru_cache

from common.text import Text

LABELS = {
    "basic": Text("基本料金", "Basic charge"),
    "excess": Text("契約超過金", "Excess demand charge"),
    "energy": Text("電力量料金", "Energy charge"),
    "discount": Text("省エネ割引", "Saving discount"),
    "fuel": Text("燃料費調整額", "Fuel adjustment"),
    "island": Text("離島ユニバーサルサービス調整額", "Island adjustment"),
    "procurement": Text("調達調整額", "Procurement adjustment"),
    "carbon_neutral": Text("カーボンニュートラル料金", "Carbon-neutral charge"),
    "government_discount": Text("国の支援による値引き", "Government discount"),
    "minimum": Text("最低月額料金との差額", "Top-up to the minimum charge"),
}
UNUSED_CREDIT = Text("料金から差し引けなかった値引き", "Credit beyond this month's charge")

_SEASONS = {"summer": Text("夏季", "summer"), "other": Text("その他季", "other seasons")}
_MAINTENANCE = Text("定期検査・補修時", "maintenance")


@lru_cache(maxsize=1024)
def energy_label(band: Text | None, tier: int | None, season: str, maintenance: bool) -> Text:
    """The label of an energy line, such as "Energy charge, tier 2, summer"."""
    details = [
        band,
        Text(f"第{tier}段階", f"tier {tier}") if tier else None,
        _SEASONS.get(season),
        _MAINTENANCE if maintenance else None,
    ]
    words = [LABELS["energy"], *filter(None, details)]
    return Text(" ".join(word.ja for word in words), ", ".join(word.in_language("en") for word in words))
