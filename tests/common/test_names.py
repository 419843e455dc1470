import pytest

from common.names import kana_key, name_key, phone_key


@pytest.mark.parametrize(
    ("fold", "key", "spellings"),
    [
        (name_key, "高崎太郎", ["髙﨑　太郎", "高崎 太郎", "高崎\U000e0100太郎"]),
        (name_key, "ABC商事", ["株式会社 ＡＢＣ商事", "㈱abc商事", "A.B.C.商事（株）"]),
        (name_key, "株式会社", ["株式会社"]),
        (kana_key, "ｻﾄｳｼﾞﾕﾝ", ["さとう じゅん", "サトウ　ジュン", "ｻﾄｳ ｼﾞｭﾝ", "ｻﾄｳ ｼﾞﾕﾝ", "さとうし゛ゅん"]),
        (kana_key, "ﾐﾎﾝｺﾎﾟ", ["ｶ)ﾐﾎﾝｺ-ﾎﾟ", "ﾐﾎﾝｺｰﾎﾟ(ｶ", "かぶしきがいしゃ みほん・こーぽ", "ﾐﾎﾝ(ﾕ)ｺ-ﾎﾟ"]),
        (phone_key, "0312340000", ["03-1234-0000 内線12", "（０３）１２３４－００００", "+81 3 1234 0000"]),
    ],
)
def test_every_spelling_has_one_key(fold, key, spellings):
    assert {fold(text) for text in spellings} == {key}


def test_different_names_keep_different_keys():
    names = ["カトウ", "ガトウ", "カト", "イトウ", "トウ", "シミズ", "ミズ"]
    assert len(set(map(kana_key, names))) == len(names)
