"""Statement PDFs beside a plain WeasyPrint call: `python -m benchmarks.statements [COUNT]`.

It renders the invoices in DATA_DIR, such as the demo's, and stores nothing.
"""

import gc
import os
import resource
import sys
import time
from collections.abc import Callable
from itertools import cycle, islice

import django
from weasyprint import HTML

PAGES = 30
ROUNDS = 3


def main(count: int) -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    django.setup()
    from billing.invoicing.models import Invoice
    from billing.statements.pdf.document import statement_html
    from billing.statements.pdf.typesetting import load_styles, typeset

    def plain(html: str) -> None:
        stylesheet, fonts = load_styles()
        HTML(string=html).write_pdf(stylesheets=[stylesheet], font_config=fonts)

    invoices = Invoice.objects.exclude(heading_json="").order_by("-pk")  # Opening balances have no statement.
    pages = [statement_html(invoice) for invoice in invoices[:PAGES]]
    if not pages:
        sys.exit("DATA_DIR holds no invoices. Run the demo first.")
    largest = 0
    for done, page in enumerate(islice(cycle(pages), count), 1):
        largest = max(largest, len(typeset(page)))
        if done % 100 == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(f"after {done}: peak memory {peak} MB, largest PDF {largest // 1000} KB", flush=True)
    rounds = [(_cpu_seconds(typeset, pages), _cpu_seconds(plain, pages)) for _ in range(ROUNDS)]
    ours, baseline = (sum(times) / ROUNDS / len(pages) for times in zip(*rounds, strict=True))
    print(f"CPU a statement: {ours:.3f} s; plain call {baseline:.3f} s; {baseline / ours:.2f} times as fast")


def _cpu_seconds(render: Callable[[str], object], pages: list[str]) -> float:
    """Time a run of pages, so that each way of rendering pays for collecting its own garbage."""
    gc.collect()
    began = time.process_time()
    for page in pages:
        render(page)
    return time.process_time() - began


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
