"""Blank and bad entries are answered in our Japanese, not in Django's or allauth's."""

import pytest

from tests.portal.customer.records import PASSWORD, give_password

CHANGE_PASSWORD = "/accounts/password/change/"


@pytest.fixture
def page(owner, invoice, settings):
    """Sends a form as a customer who reads Japanese, and gives the page that comes back."""
    give_password(invoice.customer.user)
    owner.force_login(invoice.customer.user)
    owner.cookies[settings.LANGUAGE_COOKIE_NAME] = "ja"
    return lambda path, **data: owner.post(path.format(pk=invoice.contract_id), data).text


@pytest.mark.parametrize(
    ("path", "data", "words"),
    [
        ("/accounts/api-tokens/", {"name": ""}, "この項目は必須です。"),
        ("/accounts/api-tokens/", {"days": "7"}, "表示されている選択肢からお選びください。"),
        ("/accounts/api-tokens/", {"name": "a\0"}, "使用できない文字が含まれています。"),
        ("/sites/{pk}/nickname/", {"nickname": "あ" * 300}, "文字以内でご入力ください（現在300文字）。"),
        ("/contracts/{pk}/move/", {"last_day": "2026-02-30"}, "正しい日付をご入力ください"),
        (CHANGE_PASSWORD, {"oldpassword": "wrong"}, "現在のパスワードが正しくありません。"),
        (CHANGE_PASSWORD, {"password1": PASSWORD, "password2": "x"}, "確認用のパスワードが一致しません。"),
        (CHANGE_PASSWORD, {"password1": "1234"}, "パスワードは8文字以上でご入力ください。"),
        (CHANGE_PASSWORD, {"password1": "1234"}, "数字以外の文字も含めてください。"),
        (CHANGE_PASSWORD, {"password1": "password"}, "推測されやすいパスワードです。"),
    ],
)
def test_a_bad_entry_is_answered_in_our_words(page, path, data, words):
    assert words in page(path, **data)


def test_a_password_like_the_address_is_refused_in_our_words(page, invoice):
    assert "登録情報に似ています。" in page(CHANGE_PASSWORD, password1=invoice.customer.user.email)


def test_the_rules_for_a_password_are_in_our_words(page):
    text = page(CHANGE_PASSWORD)
    for words in (
        "新しいパスワード（確認用）",
        "8文字以上で設定してください。",
        "数字だけのものは使えません。",
    ):
        assert words in text
