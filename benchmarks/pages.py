"""Portal and admin list pages with many contracts stored, against the same pages with 100.

Run: python -m benchmarks.pages [CONTRACTS]    (needs PostgreSQL and Redis installed)
"""

import json
import sys
from statistics import median, quantiles

from benchmarks.site import Site, own_site


def page_times(site: Site, database: str) -> dict[str, list[float]]:
    site.postgres.execute("VACUUM ANALYZE", database)
    return json.loads(site.python(database, "-m", "benchmarks.page_times"))


def compare(site: Site, large: str) -> None:
    few, many = page_times(site, site.billed(100)), page_times(site, large)
    print(f"{'Median ms (target: 1.5×, 95% under 100 ms)':46}{'100':>7}{'many':>7}{'ratio':>7}{'95%':>7}")
    for page, times in many.items():
        small, big = median(few[page]), median(times)
        print(f"{page:46}{small:7.0f}{big:7.0f}{big / small:7.2f}{quantiles(times, n=20)[-1]:7.0f}")


if __name__ == "__main__":
    with own_site() as own:
        compare(own, own.billed(int(sys.argv[1]) if sys.argv[1:] else 100_000))
