"""Fold names and phone numbers to keys, so that every way of writing one compares equal."""

import re
import unicodedata

HIRAGANA_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
# What banks write for the kana and signs that they do not take.
BANK_STAND_INS = str.maketrans("ァィゥェォッャュョヮヵヶヰヱヲー・", "アイウエオツヤユヨワカケイエオ-.")
HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(code))): code for code in range(ord("ｱ"), ord("ﾟ") + 1)}

_SAME_SOUND = str.maketrans("ヂヅ", "ジズ")
# Old and variant forms that are common in names, each followed by the form that a clerk would type.
_PAIRS = (
    "髙高 﨑崎 嵜崎 碕崎 邊辺 邉辺 齋斉 齊斉 斎斉 澤沢 濱浜 濵浜 廣広 國国 櫻桜 嶋島 嶌島 𠮷吉 德徳 瀨瀬 "
    "栁柳 桒桑 冨富 眞真 惠恵 榮栄 龍竜 瀧滝 藏蔵 壽寿 黑黒 條条 萬万 關関 與与 學学 會会 淺浅 舘館 槗橋"
)
_VARIANTS = {ord(pair[0]): pair[1] for pair in _PAIRS.split()}

_ABBREVIATED = "カ|ユ|メ|シ|ド|イ|ザイ|シヤ|シユウ|ガク|フク|トクヒ|株|有|名|資|同|医|財|社|宗|学|福|特非"
_LEGAL_FORM = re.compile(
    rf"^(?:{_ABBREVIATED})\)|\((?:{_ABBREVIATED})(?:\)|$)"
    "|(?:カブシキ|ユウゲン|ゴウメイ|ゴウシ|ゴウドウ)[カガ]イシヤ|(?:株式|有限|合名|合資|合同)会社"
    "|(?:イリヨウ|(?:イツパン|コウエキ)?(?:ザイダン|シヤダン)|シユウキヨウ|ガツコウ|シヤカイフクシ"
    "|トクテイヒエイリカツドウ)ホウジン(?:シヤダン|ザイダン)?"
    "|(?:医療|(?:一般|公益)?[財社]団|宗教|学校|社会福祉|特定非営利活動|NPO)法人(?:[社財]団)?"
)
_NOT_A_LETTER = re.compile(r"[\W_]+")
_EXTENSION = re.compile("内|ext")


def name_key(name: str) -> str:
    """A name without its spaces, signs and legal form, in capitals, large katakana and the usual kanji."""
    # Standing alone, ゛ and ゜ would be normalised to a space and a mark.
    letters = unicodedata.normalize("NFKC", name.replace("゛", "ﾞ").replace("゜", "ﾟ")).upper()
    for table in (HIRAGANA_TO_KATAKANA, BANK_STAND_INS, _SAME_SOUND, _VARIANTS):
        letters = letters.translate(table)
    letters = "".join(letters.split())
    return _NOT_A_LETTER.sub("", _LEGAL_FORM.sub("", letters) or letters)


def kana_key(name: str) -> str:
    """`name_key` in the banks' half-width spelling: かぶしきがいしゃ みほん and ｶ)ﾐﾎﾝ are both ﾐﾎﾝ."""
    return unicodedata.normalize("NFD", name_key(name)).translate(HALF_WIDTH)


def phone_key(phone: str) -> str:
    """A phone number's digits as they are dialled in Japan, without any extension."""
    number = _EXTENSION.split(unicodedata.normalize("NFKC", phone).lower())[0].strip()
    return re.sub("[^0-9]", "", re.sub(r"^\+81[ -]?(\(0\)|0)?", "0", number))
