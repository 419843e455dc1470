"""HTML to PDF by WeasyPrint, which is slow to import and so is imported on first use."""

import atexit
import gc
import sys
import threading
import zlib
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings

from common.errors import Refusal
from common.garbage import collecting_garbage_rarely

# The fonts are shared by the whole process, and Pango's font map is not safe across threads.
_typesetting = threading.Lock()
_ONE_PAGE = '<body class="one-page'


def typeset(html: str) -> bytes:
    """Render a page as a PDF with the statement's stylesheet. It fetches nothing that the page links to.

    A body of the class `one-page` that overruns gets the class `tight`, if that brings it onto one page.
    """
    _import_weasyprint()
    # The document gets no name, so that it is garbage by the time the collector next looks.
    with _typesetting, collecting_garbage_rarely():
        pdf: bytes = _fit(html).write_pdf(finisher=_compress_quickly)
    return pdf


def _fit(html: str) -> Any:
    document = _lay_out(html)
    if len(document.pages) > 1 and _ONE_PAGE in html:
        tight = _lay_out(html.replace(_ONE_PAGE, f"{_ONE_PAGE} tight"))
        return tight if len(tight.pages) == 1 else document
    return document


def _compress_quickly(_document: Any, pdf: Any) -> None:
    """Compress the embedded fonts at zlib's usual level. WeasyPrint's is the slowest, and saves little."""
    for each in pdf.objects:
        if "Length1" in getattr(each, "extra", ()) and each.compress:
            each.stream, each.compress = [zlib.compress(b"".join(each.stream))], False
            each.extra["Filter"] = "/FlateDecode"


def _lay_out(html: str) -> Any:
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher

    stylesheet, fonts = _shared_styles()
    page = HTML(string=html, url_fetcher=URLFetcher(allowed_protocols=()))
    # Our stylesheet is complete, and matching a browser's defaults as well takes a tenth of the time.
    page._ua_stylesheets = lambda forms=False: []
    return page.render(stylesheets=[stylesheet], font_config=fonts)


def _import_weasyprint() -> None:
    if "weasyprint" in sys.modules:
        return
    try:
        # It prints advice of its own, which must not get among a command's results.
        with _typesetting, redirect_stdout(sys.stderr):
            import weasyprint  # noqa: F401
    except OSError as error:
        raise Refusal(
            "WeasyPrint cannot load Pango, which PDFs need. On Debian or Ubuntu: apt-get install {packages}. "
            "On macOS: brew install pango.",
            packages="libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
        ) from error


def load_styles() -> tuple[Any, Any]:
    """The parsed stylesheet and the font configuration that goes with it."""
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher

    fonts = FontConfiguration()
    stylesheet = CSS(
        filename=Path(settings.FONT_DIR).parent / "statements" / "statement.css",
        font_config=fonts,
        url_fetcher=URLFetcher(allowed_protocols=["file"], fail_on_errors=True),
    )
    return stylesheet, fonts


_shared_styles = cache(load_styles)


@atexit.register
def release_fonts() -> None:
    """Delete WeasyPrint's temporary copies of the fonts, which last until their configuration is freed."""
    if _shared_styles.cache_info().currsize:
        _shared_styles.cache_clear()
        gc.collect()
