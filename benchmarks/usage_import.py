"""Usage import beside just reading the file: `python -m benchmarks.usage_import [POINTS] [--profile]`.

It makes sample files and an SQLite database in a temporary folder. Times are CPU times, the best of three.
"""

import argparse
import cProfile
import csv
import multiprocessing
import os
import resource
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.parsers import expat

import django
import numpy as np

ROUNDS = 3
DAYS = [date(2025, 4, 1) + timedelta(days=day) for day in range(30)]
CLOCKS = [f"{slot // 2}:{slot % 2 * 30:02}" for slot in range(49)]
HOME_WATT_HOURS, FACTORY_WATT_HOURS = 2_000, 900_000
ONE_FIGURE = "<JP06424>{0}</JP06424>"


def sample_days(points: int, largest: int) -> Iterator[tuple[str, date, list[str]]]:
    random = np.random.default_rng(1)
    for point in range(1, points + 1):
        for day in DAYS:
            yield f"04{point:020}", day, in_kwh(random.integers(largest, size=48).tolist())


def in_kwh(watt_hours: list[int]) -> list[str]:
    return [f"{value // 1000}.{value % 1000:03}" for value in watt_hours]


def wide(points: int, largest: int = HOME_WATT_HOURS) -> Iterator[str]:
    yield "供給地点特定番号,年月日," + ",".join(map("{}～{}".format, CLOCKS, CLOCKS[1:])) + "\n"
    for number, day, values in sample_days(points, largest):
        yield f"{number},{day:%Y/%m/%d},{','.join(values)}\n"


def long(points: int) -> Iterator[str]:
    yield "supply_point,start,kwh\n"
    for number, day, values in sample_days(points, HOME_WATT_HOURS):
        for clock, kwh in zip(CLOCKS, values, strict=False):
            yield f"{number},{day} {clock},{kwh}\n"


def grid(points: int, largest: int = HOME_WATT_HOURS, figures: str = ONE_FIGURE) -> Iterator[str]:
    return grid_message(
        (number, "".join(grid_day(day, values, figures) for _, day, values in days))
        for number, days in groupby(sample_days(points, largest), key=lambda each: each[0])
    )


def grid_message(points: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A grid message, from each supply point's number and the XML of its days."""
    yield "<SBD-MSG><JPMGRP><JPTRM><JPM00010>"
    for number, days in points:
        yield f"<JPMR00010><JP06400>{number}</JP06400><JPM00013>{days}</JPM00013></JPMR00010>"
    yield "</JPM00010></JPTRM></JPMGRP></SBD-MSG>"


def grid_day(day: date, values: list[str], figures: str = ONE_FIGURE) -> str:
    slots = "".join(
        f"<JPMR00014><JP06219>{slot:02}</JP06219>{figures.format(kwh)}</JPMR00014>"
        for slot, kwh in enumerate(values, 1)
    )
    return f"<JPMR00013><JP06423>{day:%Y%m%d}</JP06423><JPM00014>{slots}</JPM00014></JPMR00013>"


def indented_grid(points: int) -> Iterator[str]:
    for part in grid(points, FACTORY_WATT_HOURS, "<JP06424>{0}</JP06424><JP06425>{0}</JP06425>"):
        yield part.replace("><", ">\r\n        <") + "\r\n      "


def read_csv(path: Path) -> None:
    with path.open(encoding="utf-8", newline="") as file:
        deque(csv.reader(file), maxlen=0)


def read_xml(path: Path) -> None:
    with path.open("rb") as file:
        expat.ParserCreate().ParseFile(file)


def import_afresh(path: Path) -> float:
    """The CPU seconds from the file to committed rows."""
    from billing.metering.models import UsageMonth
    from billing.workflows.usage_import import import_usage

    UsageMonth.objects.all().delete()
    return cpu_seconds(partial(import_usage, path=path))


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def peak_megabytes(path: Path) -> int:
    """The peak memory of a process that does nothing but import the file."""
    # A fork server is small, so its children do not inherit this process's peak.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, initializer=django.setup) as pool:
        return pool.submit(_import_and_measure, path).result()


def _import_and_measure(path: Path) -> int:
    from billing.workflows.usage_import import import_usage

    import_usage(path=path)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def set_up(folder: Path, points: int) -> None:
    os.environ.update(DJANGO_SETTINGS_MODULE="portal.settings", DATA_DIR=str(folder))
    os.environ.update(DATABASE_URL="", REDIS_URL="")
    django.setup()
    from django.core.management import call_command

    from billing.contracts.models import SupplyPoint

    call_command("migrate", verbosity=0)
    SupplyPoint.objects.bulk_create(SupplyPoint(number=f"04{point:020}") for point in range(1, points + 1))


def written(path: Path, lines: Iterator[str]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(lines)
    return path


def main(folder: Path, points: int, *, profile: bool) -> None:
    set_up(folder, 10 * points)
    path, few = folder / "usage", max(points // 10, 1)
    if profile:
        profiler = cProfile.Profile()
        profiler.runcall(import_afresh, written(path, wide(points)))
        profiler.print_stats("tottime")
        return
    for name, count, lines, read in [
        ("day × 48 CSV, homes (target 10×)", points, wide(points), read_csv),
        ("day × 48 CSV, hardly a value repeated", points, wide(points, FACTORY_WATT_HOURS), read_csv),
        ("long CSV", few, long(few), read_csv),
        ("grid XML (target 5×)", few, grid(few), read_xml),
        ("grid XML, indented, two figures, hardly a value repeated", few, indented_grid(few), read_xml),
    ]:
        written(path, lines)
        rounds = [(import_afresh(path), cpu_seconds(partial(read, path))) for _ in range(ROUNDS)]
        ours, baseline = (count * len(DAYS) * 48 / min(times) for times in zip(*rounds, strict=True))
        print(f"{name}: {ours:,.0f} readings/s; just reading {baseline:,.0f}/s; {baseline / ours:.1f}×")
    for name, count, layout in [("day × 48 CSV", points, wide), ("grid XML", few, grid)]:
        usual, tenfold = (peak_megabytes(written(path, layout(size))) for size in (count, 10 * count))
        print(f"peak memory, {name}: {usual} MB for {count:,} points, {tenfold} MB for {10 * count:,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", type=int, nargs="?", default=1000)
    parser.add_argument("--profile", action="store_true", help="profile the day × 48 import instead")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        main(Path(scratch), arguments.points, profile=arguments.profile)
