from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.contracts.parsers import bank_name
from billing.receivables.debits import zengin
from billing.receivables.models import Consignor, Debit
from common.errors import Refusal
from common.tables import BadFile, Problems
from tests.support.bank import answer, load
from tests.support.money import ACCOUNT

CONSIGNOR = Consignor(code="0" * 10, name="ﾐﾎﾝ", bank_code="9999", branch_code="001", account_number="0" * 7)
KANA = st.text("アイウカサタハンガザダバパヴァッョーあぱゃヲAz09()-.", min_size=1, max_size=40)


def request_for(asked):
    debits = [
        Debit(
            **ACCOUNT | {"account_holder": bank_name(name, width=30)},
            amount=amount,
            new_code="0",
            customer_number=f"{serial:020}",
        )
        for serial, (name, amount, _) in enumerate(asked)
    ]
    return zengin.write_request(zengin.header_record(CONSIGNOR, date(2026, 3, 12)), debits)


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("ｻﾄｰ ｷｮｳｺ", "ｻﾄ- ｷﾖｳｺ"),
        ("か）みほん　ぱーく", "ｶ)ﾐﾎﾝ ﾊﾟ-ｸ"),
        ("ヴィ・ａｂｃ１ヲ", "ｳﾞｲ.ABC1ｵ"),
        ("カ゛ス", "ｶﾞｽ"),
        ("ア" * 29 + "ガ", "ｱ" * 29),
        ("ア" * 28 + "ガア", "ｱ" * 28 + "ｶﾞ"),
    ],
)
def test_names_are_written_as_banks_take_them(written, sent):
    assert bank_name(written, width=30) == sent


@pytest.mark.parametrize("name", ["見本", "A&B", "José", "ﾞｱ", ""])
def test_other_names_are_refused(name):
    with pytest.raises(Refusal, match="as the bank has it"):
        bank_name(name, width=30)


@given(
    st.lists(
        st.tuples(KANA, st.integers(1, zengin.LARGEST_AMOUNT), st.sampled_from("0123489")),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([b"", b"\r\n"]),
)
def test_an_answered_request_reads_back(asked, separator):
    request = request_for(asked)
    assert {len(record) for record in request.splitlines()} == {120}
    results = answer(request, "".join(code for *_, code in asked), separator)
    read = zengin.read_results(results.decode("cp932"), Problems("file"))
    assert [(result.amount, result.code) for result in read] == [each[1:] for each in asked]


@pytest.mark.django_db
@given(
    noise=st.binary(max_size=200), start=st.integers(0, 500), cut=st.integers(0, 500), is_list=st.booleans()
)
def test_damaged_files_are_refused_without_a_traceback(tmp_path_factory, noise, start, cut, is_list):
    listed = b"invoice,paid_on,amount\n" + b"202602-000001,2026-03-01,100\n" * 15
    whole = listed if is_list else answer(request_for([("ア", 100, "0")]))
    with suppress(BadFile):
        summary = load(tmp_path_factory.getbasetemp(), whole[:start] + noise + whole[start + cut :])
        assert not summary.changes_anything
