"""HTML to PDF by WeasyPrint, which is slow to import and so is imported on first use."""

import atexit
import gc
import threading
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings

# The fonts are shared by the whole process, and Pango's font map is not safe across threads.
_typesetting = threading.Lock()


def typeset(html: str) -> bytes:
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher

    with _typesetting:
        stylesheet, fonts = _shared_styles()
        page = HTML(string=html, url_fetcher=URLFetcher(allowed_protocols=()))
        # Our stylesheet is complete, and matching a browser's defaults as well takes a tenth of the time.
        page._ua_stylesheets = lambda forms=False: []
        pdf: bytes = page.write_pdf(stylesheets=[stylesheet], font_config=fonts)
    return pdf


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
    """WeasyPrint keeps copies of the fonts in a temporary folder until their configuration is collected."""
    if _shared_styles.cache_info().currsize:
        _shared_styles.cache_clear()
        gc.collect()
