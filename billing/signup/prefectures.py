"""Which prefectures each grid area serves, in whole or in part."""

from common.values import plain

# A prefecture stands under every area that serves any of it, even a few border hamlets.
_SERVED = {
    "01": "北海道",
    "02": "青森県 岩手県 宮城県 秋田県 山形県 福島県 新潟県 群馬県 長野県 富山県",
    "03": "茨城県 栃木県 群馬県 埼玉県 千葉県 東京都 神奈川県 山梨県 静岡県 福島県 新潟県 長野県",
    "04": "愛知県 長野県 岐阜県 三重県 静岡県 新潟県 群馬県 富山県",
    "05": "富山県 石川県 福井県 岐阜県 新潟県 長野県",
    "06": "滋賀県 京都府 大阪府 兵庫県 奈良県 和歌山県 福井県 岐阜県 三重県 富山県 長野県",
    "07": "鳥取県 島根県 岡山県 広島県 山口県 兵庫県 香川県 愛媛県",
    "08": "徳島県 香川県 愛媛県 高知県",
    "09": "福岡県 佐賀県 長崎県 熊本県 大分県 宮崎県 鹿児島県",
    "10": "沖縄県",
}


def prefecture_outside(area: str, address: str) -> str | None:
    """The prefecture that the address begins with, if the area serves none of it."""
    outside = {name for names in _SERVED.values() for name in names.split()} - set(_SERVED[area].split())
    return next(filter(plain(address).startswith, outside), None)
