"""One test's installation: its database, broker, mail server and processes, and the ways to break them."""

import json
import os
import signal
import sys
import uuid
from contextlib import ExitStack

import redis
from aiosmtpd.controller import Controller

from tests.billing.statements.conftest import Inbox
from tests.support.services import HOST, ROOT, Beat, Redis, Service, Worker, free_port, wait_until

ADDRESSES = [f"customer{serial}@example.com" for serial in range(1, 5)]
NUMBERS = [f"202602-{serial:06}" for serial in range(1, 5)]
BILL = ("bill", "--month", "2026-02")


def environment(database_url, folder, **others):
    inherited = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    return inherited | {
        "DJANGO_SETTINGS_MODULE": "tests.faults.settings",
        "DATABASE_URL": database_url,
        "DATA_DIR": str(folder / "data"),
        "HOOKS_DIR": str(folder),
        "TMPDIR": str(folder),
        "PRODUCTION": "false",
        "PYTHONUTF8": "1",
        **others,
    }


class Command(Service):
    """A management command, with both of its streams in `output`."""

    def __init__(self, environment, *arguments):
        super().__init__()
        self.environment, self.arguments = environment, arguments

    def start(self):
        self.launch(
            [sys.executable, "-u", "manage.py", *self.arguments],
            cwd=ROOT,
            env=self.environment,
            # A test run in a shell's background would hand down its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def _is_up(self):
        return True

    @property
    def output(self):
        return self.log.read_text()

    def finish(self, status=0):
        wait_until(lambda: self.process.poll() is not None, f"{self.arguments[0]} to end")
        assert "Traceback" not in self.output
        assert self.process.returncode == status, self.output
        return self.output


class Site(ExitStack):
    def __init__(self, postgres, database, folder):
        super().__init__()
        self.postgres, self.database, self.folder = postgres, database, folder
        self.redis, self.inbox, self.smtp_port = self.enter_context(Redis()), Inbox(), free_port()
        self.broker = self.enter_context(redis.Redis.from_url(self.redis.url))
        self.environment = environment(
            postgres.url(database),
            folder,
            REDIS_URL=self.redis.url,
            EMAIL_URL=f"smtp://{HOST}:{self.smtp_port}",
        )

    def start_smtp(self):
        server = Controller(self.inbox, hostname=HOST, port=self.smtp_port, ready_timeout=60)
        server.start()
        self.callback(server.stop)

    def start_worker(self, processes=2):
        return self._start(Worker(self.environment, f"--concurrency={processes}"))

    def start_beat(self):
        return self._start(Beat(self.environment))

    def start(self, *arguments):
        return self._start(Command(self.environment, *arguments))

    def run(self, *arguments, status=0):
        return self.start(*arguments).finish(status)

    def _start(self, service):
        self.enter_context(service)
        self.callback(self._end, service)
        return service

    def _end(self, service):
        service.kill()
        # pytest shows this only if the test failed.
        print(f"--- {type(service).__name__}\n{service.log.read_text()[-6000:]}")

    def rows(self, query):
        return self.postgres.execute(query, self.database)

    def column(self, query):
        return [value for (value,) in self.rows(query)]

    def count(self, rows):
        return self.column(f"SELECT count(*) FROM {rows}")[0]

    def wait_for(self, count, rows):
        wait_until(lambda: self.count(rows) == count, f"{count} of {rows}")

    def blocked(self):
        return self.count(f"pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = '{self.database}'")

    def wait_for_blocked(self, count):
        wait_until(lambda: self.blocked() == count, f"{count} to wait for a lock")

    # Waits keep their real length, so none runs out unless a test says so.

    def age_chunks(self):
        self.rows("UPDATE invoicing_runchunk SET queued_at = queued_at - interval '1 hour'")

    def end_claims_and_back_offs(self):
        for table in ("statements_statement", "statements_mail"):
            self.rows(f"UPDATE {table} SET next_attempt_at = next_attempt_at - interval '1 hour'")

    def arm(self, place, fault, only=""):
        """See hooks.py. Removing the returned file ends the fault."""
        path = self.folder / f"{place}.{fault}"
        path.write_text(only)
        return path

    def wait_for_pause(self, place):
        """Returns the id of the process that has stopped there."""
        (path,) = wait_until(lambda: list(self.folder.glob(f"{place}.paused-*")), f"a pause at {place}")
        return int(path.name.rpartition("-")[2])

    def resume(self, place):
        (self.folder / f"{place}.paused-{self.wait_for_pause(place)}").unlink()

    def kill_at(self, place):
        os.kill(self.wait_for_pause(place), signal.SIGKILL)

    def queued(self, queue):
        """The names of the tasks waiting there."""
        messages = map(json.loads, self.broker.lrange(queue, 0, -1))
        return [message["headers"]["task"].rpartition(".")[2] for message in messages]

    def in_hand(self, task):
        """The messages of that task which a worker has taken and not yet acknowledged."""
        messages = (json.loads(entry)[0] for entry in self.broker.hvals("unacked"))
        return [message for message in messages if message["headers"]["task"].endswith(f".{task}")]

    def deliver_again(self, message, worker):
        """Put a message back, as the visibility timeout does, and wait for that copy to have run."""
        copy = str(uuid.uuid4())
        properties = message["properties"] | {"delivery_tag": copy}
        message = message | {"headers": message["headers"] | {"id": copy}, "properties": properties}
        self.broker.lpush(properties["delivery_info"]["routing_key"], json.dumps(message))
        wait_until(lambda: f"[{copy}] succeeded" in worker.log.read_text(), "the second delivery")
