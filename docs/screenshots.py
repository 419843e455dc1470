"""Take the manual's pictures of the back office. Run it as `bin/screenshots`.

It serves a new demo on loopback and works through it as the standard clerk, by the labels that the guide
names, so a renamed button stops it. Everything in the pictures is one of the demo's samples.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import escape

from PIL import Image
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
GUIDE_IMAGES = ROOT / "docs/guide/images"
README_IMAGE = ROOT / "docs/images/back-office.png"
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
CLERK, PASSWORD = "clerk@example.com", "meisai-demo"
# Left out of the demo's environment, so that it touches no real site.
SITE_SETTINGS = re.compile(r"\w+_URL|STORAGE_\w+|PRODUCTION|ALLOWED_HOSTS")
# The narrowest window that keeps the sidebar open.
WIDTH = 1280
MARGIN = 12
RECHECK_POLLS = 60
# Billed from period totals, so that its usage can be corrected in a form.
TOTALS_CONTRACT = "S-STUDIO"


@contextmanager
def demo_site(folder: Path) -> Iterator[str]:
    """Build the demo in `folder`, serve it on a free port, and yield the back office's address."""
    env = {name: value for name, value in os.environ.items() if not SITE_SETTINGS.fullmatch(name)}
    env["DATA_DIR"] = str(folder / "data")
    command = [sys.executable, str(ROOT / "manage.py"), "demo", "--port", "0"]
    log = folder / "demo.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
    ):
        try:
            for line in server.stdout or ():
                if address := re.search(r"http://\S+/admin/", line):
                    yield address[0]
                    return
            sys.exit(f"The demo did not start:\n{log.read_text()}")
        finally:
            server.terminate()


@contextmanager
def browser_page(chromium: str, folder: Path, address: str) -> Iterator[Page]:
    """Open a page that has only the bundled font, so that Japanese looks the same on every machine."""
    fonts = folder / "fonts.conf"
    fonts.write_text(
        f"<fontconfig><dir>{escape(str(ROOT / 'static/fonts'))}</dir>"
        f"<cachedir>{escape(str(folder / 'font-cache'))}</cachedir></fontconfig>"
    )
    env = {**os.environ, "FONTCONFIG_FILE": str(fonts), "LANGUAGE": "ja"}
    arguments = ["--disable-gpu", "--disable-lcd-text", "--disable-background-networking"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=arguments, env=env) as browser,
    ):
        yield browser.new_page(base_url=address, locale="ja-JP", viewport={"width": WIDTH, "height": 1600})


def save(png: bytes, path: Path) -> None:
    """Store a screenshot with a palette, which makes it about a third of the size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    image = Image.open(BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1024} KB")


def shoot(page: Page, name: str, down_to: str) -> None:
    """Picture the page without its sidebar, down to the first element that the selector finds."""
    page.wait_for_load_state("networkidle")
    page.mouse.move(0, 0)
    main, last = page.locator("#main").bounding_box(), page.locator(down_to).first.bounding_box()
    if not (main and last):
        sys.exit(f"{name}: {down_to} is not visible.")
    height = last["y"] + last["height"] + MARGIN
    png = page.screenshot(clip={"x": main["x"], "y": 0, "width": main["width"], "height": height})
    save(png, GUIDE_IMAGES / f"{name}.png")


def named(label: str) -> re.Pattern[str]:
    """Match a link or button by its whole label. An icon adds its own English name to that."""
    return re.compile(rf"^[a-z_ ]*{re.escape(label)}[a-z_ ]*$")


def follow(page: Page, *labels: str) -> None:
    for label in labels:
        with page.expect_navigation():
            page.locator("#main").get_by_role("link", name=named(label)).first.click()


def open_menu(page: Page, item: str, *labels: str) -> None:
    page.goto(".")
    with page.expect_navigation():
        page.locator("#nav-sidebar").get_by_role("link", name=named(item)).first.click()
    follow(page, *labels)


def open_first_row(page: Page) -> None:
    with page.expect_navigation():
        page.locator("#result_list tbody a").first.click()


def open_latest_total(page: Page) -> None:
    open_menu(page, "契約", TOTALS_CONTRACT, "期間使用量")
    open_first_row(page)


def press(page: Page, label: str) -> None:
    with page.expect_navigation():
        page.get_by_role("button", name=named(label)).click()


def log_in(page: Page) -> None:
    page.goto(".")
    page.fill("#id_username", CLERK)
    page.fill("#id_password", PASSWORD)
    press(page, "ログイン")


def home(page: Page) -> None:
    shoot(page, "home", "#to-do")
    save(page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": 960}), README_IMAGE)


def customer(page: Page) -> None:
    page.get_by_role("searchbox").first.fill("みほん はなこ")
    press(page, "お客さま検索")
    shoot(page, "customer", ".staff-panel")


def checklist(page: Page) -> None:
    open_menu(page, "導入チェックリスト")
    shoot(page, "checklist", ".staff-panel")


def month_end(page: Page) -> None:
    open_menu(page, "月次締め")
    with page.expect_navigation():
        page.locator("tr", has_text="未締め").get_by_role("link").first.click()
    shoot(page, "month-end", ".staff-panel")


def bill_run(page: Page) -> None:
    page.goto(".")
    follow(page, "請求処理を開始する")
    shoot(page, "start-run", ".staff-form")


def hold(page: Page) -> None:
    open_menu(page, "保留")
    open_first_row(page)
    shoot(page, "hold", ".staff-panel")
    follow(page, "使用量を協定する")
    shoot(page, "agreed-usage", ".agree-methods")


def contract(page: Page) -> None:
    open_menu(page, "契約", TOTALS_CONTRACT)
    shoot(page, "contract", ".staff-panel")


def late_move_out(page: Page) -> None:
    """Give a day in the last billed period but one, and stop at the preview, which changes nothing."""
    open_latest_total(page)
    end = date.fromisoformat(page.input_value("#id_start").replace("/", "-")) - timedelta(15)
    open_menu(page, "契約", "S-HOME", "解約（転出）")
    page.fill("#id_end", str(end))
    press(page, "解約（転出）")
    shoot(page, "late-move-out", ".staff-panel")


def correction(page: Page) -> None:
    """Lower the latest period total, which flags its invoice."""
    open_latest_total(page)
    page.fill("#id_kwh", str(Decimal(page.input_value("#id_kwh")) - 30))
    press(page, "保存")
    open_menu(page, "訂正候補")
    for _ in range(RECHECK_POLLS):
        if page.locator("#result_list tbody a").count():
            break
        page.wait_for_timeout(500)
        page.reload()
    open_first_row(page)
    follow(page, "この請求書を訂正する")
    shoot(page, "correction", ".staff-panel")


def payment(page: Page) -> None:
    page.goto(".")
    with page.expect_navigation():
        page.get_by_role("link", name="支払期限を過ぎた請求書").click()
    open_first_row(page)
    shoot(page, "receivable", ".staff-panel")


def direct_debit(page: Page) -> None:
    open_menu(page, "口座振替の依頼", "振替依頼を作成")
    press(page, "振替依頼を作成")
    shoot(page, "debit-request", ".staff-panel:has(table)")


def fuel_prices(page: Page) -> None:
    """Stop at the review, which saves nothing."""
    open_menu(page, "燃料価格")
    open_first_row(page)
    page.fill("#id_crude", "99000")
    press(page, "保存")
    shoot(page, "fuel-prices", ".staff-panel tbody tr:nth-child(3)")


SCENES = [
    home,
    customer,
    checklist,
    month_end,
    bill_run,
    hold,
    contract,
    late_move_out,
    correction,
    payment,
    direct_debit,
    fuel_prices,
]


def main() -> None:
    chromium = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    if chromium is None:
        sys.exit("The screenshots need Chromium on PATH.")
    with (
        TemporaryDirectory() as folder,
        demo_site(Path(folder)) as address,
        browser_page(chromium, Path(folder), address) as page,
    ):
        log_in(page)
        for scene in SCENES:
            scene(page)


if __name__ == "__main__":
    main()
