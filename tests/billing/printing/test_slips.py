import subprocess

import zxingcpp
from django.utils import timezone
from PIL import Image

from billing.printing.making import batch_pdf
from billing.printing.tasks import render_unattended
from billing.receivables.models import Receivable, Slip
from billing.receivables.reminders import send_reminder
from billing.receivables.status import overdue
from tests.billing.printing.conftest import paper_invoice, print_all, take_all
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import outstanding, pay
from tests.support.opening import balance, carry_over
from tests.support.shops import result, results_file, set_agent

DOTS_PER_INCH = 300


def test_the_barcode_is_read_from_a_picture_of_the_page_and_pays_the_bill(db, tmp_path):
    set_agent()
    invoice = paper_invoice()
    [batch] = take_all()
    render_unattended()
    batch.refresh_from_db()
    command = ["pdftoppm", "-r", str(DOTS_PER_INCH), "-gray", "-singlefile", "-", tmp_path / "page"]
    subprocess.run(command, input=batch_pdf(batch), check=True)
    with Image.open(tmp_path / "page.pgm") as picture:
        [symbol] = zxingcpp.read_barcodes(picture, text_mode=zxingcpp.TextMode.Plain)
    assert (symbol.symbology_identifier, symbol.text) == ("]C1", Slip.objects.get().barcode)
    assert 50 < (symbol.position.top_right.x - symbol.position.top_left.x) * 25.4 / DOTS_PER_INCH <= 60
    load(tmp_path, results_file(result("02", symbol.text)))
    assert outstanding(invoice) == 0


def test_a_reminder_has_a_slip_for_the_rest_once_the_agent_is_set(db, quick_sheets):
    invoice = paper_invoice(name="<b>見本</b>")
    assert "払込取扱票" not in "".join(print_all())
    set_agent()
    pay(invoice, 968)
    send_reminder(receivable=invoice.receivable, now=timezone.now())
    [reminder] = print_all()
    assert "払込取扱票" in reminder and "-0-006000-" in reminder and "<b>見本" not in reminder


def test_more_than_shops_take_is_asked_for_by_transfer(db, quick_sheets):
    set_agent()
    paper_invoice()
    Receivable.objects.update(outstanding=300_001)
    cover = print_all()[0]
    assert "お取扱い上限（300,000円）" in cover and "払込取扱票" not in cover


def test_a_migrated_debt_has_a_slip_under_its_old_number(db, quick_sheets, tmp_path):
    set_agent()
    contract = f.make_contract(customer=f.make_customer(delivery="paper"))
    carry_over(tmp_path, f"{contract.code},旧/77,2026-01-20,5400,")
    send_reminder(receivable=balance("旧/77").receivable, now=timezone.now())
    assert "請求書番号 旧/77" in print_all()[0]
    barcode = Slip.objects.get(amount=5400).barcode
    load(tmp_path, results_file(result("01", barcode)))
    assert not overdue(timezone.localdate())
    load(tmp_path, results_file(result("02", barcode)))
    assert outstanding(balance("旧/77")) == 0
