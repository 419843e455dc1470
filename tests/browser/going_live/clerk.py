"""A clerk at a browser, who starts at the home page and finds the way by its Japanese links and menus."""

import re
from datetime import date, datetime, time, timedelta
from itertools import count

from celery import current_app
from django.conf import settings

from common.values import JAPAN

USERNAME, PASSWORD = "clerk", "sample-password"


class Calendar:
    """The clock. Each morning that passes, the scheduler runs all that it would."""

    def __init__(self, today):
        self.today, self._ticks = today, count()
        current_app.loader.import_default_modules()

    def now(self):
        return datetime.combine(self.today, time(11), JAPAN) + timedelta(milliseconds=next(self._ticks))

    def turn_to(self, month, day):
        while self.today < date(self.today.year, month, day):
            self.today += timedelta(days=1)
            for entry in settings.CELERY_BEAT_SCHEDULE.values():
                current_app.tasks[entry["task"]].apply(throw=True)


class Clerk:
    def __init__(self, page, calendar):
        self.page, self.calendar = page, calendar

    def comes_in(self, month, day):
        """Open the home page on that day. A login lasts two weeks."""
        self.calendar.turn_to(month, day)
        self.page.goto("/admin/")
        if "/login/" in self.page.url:
            self.page.fill("#id_username", USERNAME)
            self.page.fill("#id_password", PASSWORD)
            self._leave_by(self.page.locator("#login-form button[type=submit]"))

    def opens(self, menu, *links):
        label = re.compile(rf"^(\w+ )?{menu}$")
        self._leave_by(self.page.locator("#nav-sidebar").get_by_role("link", name=label))
        self.follows(*links)

    def follows(self, *links):
        for name in links:
            self._leave_by(self._link(name))

    def presses(self, name):
        self._leave_by(self.page.get_by_role("button", name=name, exact=True))

    def submits(self, **typed):
        for name, text in typed.items():
            self.page.fill(f"#id_{name}", text)
        self._leave_by(self.page.locator(".staff-form [type=submit]"))
        assert self.page.locator(".staff-form [role=alert], .staff-form .errorlist").all_inner_texts() == []

    def uploads(self, content):
        file = {"name": "file.csv", "mimeType": "text/csv", "buffer": content}
        self.page.set_input_files(".staff-form [type=file]", file)
        self.submits()
        self.sees("確定待ち")
        self.presses("確定して取り込む")
        self.sees("取込済み")

    def downloads(self, name):
        with self.page.expect_download() as download:
            self._link(name).click()
        return download.value.path().read_bytes()

    def sees(self, text):
        assert text in self.page.locator("#main").inner_text()

    def reads(self, title):
        """The rows of the table with that title, as lists of texts."""
        rows = self.page.locator(f"section:has(> h2:text-is('{title}')) tbody tr").all_inner_texts()
        return [[cell.strip() for cell in row.split("\t")] for row in rows]

    def figures(self, title):
        return {label: int(figure.replace(",", "")) for label, figure, *_ in self.reads(title)}

    def _link(self, name):
        return self.page.locator("#main").get_by_role("link", name=name).first

    def _leave_by(self, element):
        with self.page.expect_navigation() as navigation:
            element.click()
        assert navigation.value.ok, self.page.url
