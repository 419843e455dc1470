"""Where the address lies on a real sheet."""

from io import BytesIO

import pytest
from pypdf import PdfReader

from billing.contracts.models import Customer
from billing.printing.addressing import HEIGHT, address_of
from billing.printing.making import batch_pdf
from billing.printing.models import PrintBatch
from tests.billing.printing.conftest import paper_invoice, print_all

MM = 72 / 25.4


def test_the_longest_address_fits_whole():
    longest = {name: "壱" * Customer._meta.get_field(name).max_length for name in ("name", "address")}
    address = address_of(Customer(type="company", postcode="100-0001", **longest))
    assert address.height <= HEIGHT
    assert str(address).replace(" ", "") == f"〒100-0001{longest['address']}{longest['name']}御中"


@pytest.mark.django_db
def test_the_window_shows_the_address_and_nothing_else():
    paper_invoice(postcode="100-0001", address="東京都見本区見本町一丁目2番3号 見本レジデンス1001号室")
    print_all()
    batch = PrintBatch.objects.get()
    reader = PdfReader(BytesIO(batch_pdf(batch)), strict=True)
    sheet, always_shown, ever_shown = reader.pages[0], [], []

    def visit(text, matrix, text_matrix, font, size):
        left = (text_matrix[4] * matrix[0] + matrix[4]) / MM
        top = 297 - (text_matrix[5] * matrix[3] + matrix[5]) / MM
        if left < 113 and top < 57:
            ever_shown.append(text)
        if 22.9 < left < 88 and 12 < top < 36:
            always_shown.append(text)

    text = sheet.extract_text(visitor_text=visit)
    expected = "〒100-0001東京都見本区見本町一丁目2番3号見本レジデンス1001号室見本太郎様"
    assert "".join("".join(always_shown).split()) == "".join("".join(ever_shown).split()) == expected
    assert f"全{len(reader.pages)}枚" in text and batch.sheet_count == len(reader.pages)
