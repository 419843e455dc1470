"""PostgreSQL, Redis, Celery workers and beat of our own, on free loopback ports, for tests and benchmarks."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psycopg
import redis

ROOT = Path(__file__).parents[2]
HOST = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=120):
    """The limit only keeps a broken service from hanging the run; nothing is timed by it."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting for {what}")
        time.sleep(0.05)
    return result


def postgres_programs():
    """The folder with initdb, which Debian keeps off PATH. None if PostgreSQL is not installed."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


class Service:
    """A process in a group of its own, with its output in `log`. Use it as a context manager."""

    stop_signal = signal.SIGTERM
    user = None

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="meisai-service-"))
        self.log = self.folder / "log"
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def launch(self, arguments, **options):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                list(map(str, arguments)),
                stdout=log,
                stderr=log,
                start_new_session=True,
                user=self.user,
                **options,
            )
        wait_until(self._is_up, f"{type(self).__name__} to start")

    def _is_up(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"{type(self).__name__} exited:\n{self.log.read_text()}")
        return self.answers()

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(30)
        self.kill()

    def kill(self):
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


class Postgres(Service):
    """`settings` are server parameters, such as fsync="off"."""

    stop_signal = signal.SIGINT

    def __init__(self, **settings):
        super().__init__()
        self.port, self.settings = free_port(), settings
        # PostgreSQL does not run as root.
        if os.geteuid() == 0:
            self.user = "postgres"
            shutil.chown(self.folder, self.user)

    def url(self, database="postgres"):
        return f"postgres://meisai@{HOST}:{self.port}/{database}"

    def start(self):
        programs, data = postgres_programs(), self.folder / "data"
        if not data.exists():
            options = ["--username=meisai", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
            initdb = [programs / "initdb", *options, data]
            subprocess.run(initdb, check=True, capture_output=True, user=self.user, cwd=self.folder)
        settings = {
            "port": self.port,
            "listen_addresses": HOST,
            "unix_socket_directories": "",
            **self.settings,
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        self.launch([programs / "postgres", "-D", data, *options], cwd=self.folder)

    def answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True
        return False

    def execute(self, statement, database="postgres"):
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


class Redis(Service):
    """Keeps nothing on disk, so a restart empties it."""

    def __init__(self):
        super().__init__()
        self.port = free_port()
        self.url = f"redis://{HOST}:{self.port}/0"

    def start(self):
        self.launch(["redis-server", "--bind", HOST, "--port", self.port, "--save", ""], cwd=self.folder)

    def answers(self):
        with suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.ping()
        return False


class Worker(Service):
    def __init__(self, environment, *arguments):
        super().__init__()
        self.environment, self.arguments = environment, arguments

    def start(self):
        self.log.write_text("")
        name = f"--hostname={self.folder.name}"
        command = [sys.executable, "-m", "celery", "--app=portal", "worker", "--loglevel=INFO", name]
        self.launch([*command, *self.arguments], cwd=ROOT, env=self.environment)

    def answers(self):
        return " ready." in self.log.read_text()


class Beat(Service):
    def __init__(self, environment):
        super().__init__()
        self.environment = environment

    def start(self):
        schedule = f"--schedule={self.folder / 'schedule'}"
        command = [sys.executable, "-m", "celery", "--app=portal", "beat", "--loglevel=INFO", schedule]
        self.launch(command, cwd=ROOT, env=self.environment)

    def answers(self):
        return "beat: Starting" in self.log.read_text()
