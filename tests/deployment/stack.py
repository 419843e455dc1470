"""docker-compose.yml without Docker: its own commands, with loopback ports and a folder for its volume."""

import re
import secrets
import shlex
import subprocess
from contextlib import ExitStack
from http.client import HTTPConnection

import yaml
from aiosmtpd.controller import Controller

from tests.billing.statements.conftest import Inbox
from tests.deployment.first_bill import shell
from tests.support.services import (
    HOST,
    ROOT,
    Postgres,
    Redis,
    Service,
    free_port,
    postgres_programs,
    wait_until,
)

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
EXAMPLE = dict(re.findall(r"^(\w+)=(.*)$", (ROOT / ".env.example").read_text(), re.MULTILINE))
LASTING = ("web", "billing", "pdf", "mail", "beat")


class Process(Service):
    def __init__(self, command, environment):
        super().__init__()
        self.command, self.environment = command, environment

    def start(self):
        self.launch(shlex.split(self.command), cwd=self.folder, env=self.environment)

    def _is_up(self):
        return True


class Stack(ExitStack):
    def __init__(self, installed, folder):
        super().__init__()
        self.installed, self.folder, self.processes = installed, folder, {}
        self.inbox, self.port, self.smtp_port = Inbox(), free_port(), free_port()
        self.dotenv = {name: value or secrets.token_hex(32) for name, value in EXAMPLE.items()}

    def up(self):
        options = dict(re.findall(r"-c (\w+)=(\w+)", SERVICES["postgres"]["command"]))
        self.postgres = self.enter_context(Postgres(fsync="off", **options))
        self.postgres.execute("CREATE DATABASE meisai")
        self.redis = self.enter_context(Redis())
        catcher = Controller(self.inbox, hostname=HOST, port=self.smtp_port, ready_timeout=60)
        catcher.start()
        self.callback(catcher.stop)
        self.run(SERVICES["init"]["command"])
        for name in LASTING:
            process = Process(self._local(SERVICES[name]["command"]), self.environment(name))
            self.processes[name] = self.enter_context(process)
            self.callback(process.kill)
        for name in LASTING:
            wait_until(lambda name=name: self._has_started(name), f"{name} to start", seconds=300)

    def _has_started(self, name):
        process = self.processes[name]
        log = process.log.read_text()
        assert process.process.poll() is None, log
        return re.search(r" ready\.|Booting worker|beat: Starting", log)

    def environment(self, name="init"):
        variables = self.dotenv | SERVICES[name]["environment"]
        path = f"{postgres_programs()}:{self.installed['PATH']}"
        return self.installed | {"PATH": path} | {key: self._local(value) for key, value in variables.items()}

    def _local(self, text):
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: self.dotenv[match[1]], text).replace("$$", "$")
        places = {
            "postgres:5432": f"{HOST}:{self.postgres.port}",
            "redis:6379": f"{HOST}:{self.redis.port}",
            "mailpit:1025": f"{HOST}:{self.smtp_port}",
            "0.0.0.0:8000": f"{HOST}:{self.port}",
            ":8000": f":{self.port}",
            " 5432": f" {self.postgres.port}",
            " 6379": f" {self.redis.port}",
            "/data": str(self.folder / "data"),
        }
        return re.sub("|".join(map(re.escape, places)), lambda match: places[match[0]], text)

    def run(self, command, **variables):
        return shell(self._local(command), self.environment() | variables, self.folder)

    def is_healthy(self, name):
        check = self._local(SERVICES[name]["healthcheck"]["test"])
        result = subprocess.run(check, shell=True, env=self.environment(), cwd=self.folder, timeout=300)
        return result.returncode == 0

    def request(self, path, body=None, **headers):
        """The response, with its body in `text`."""
        connection = HTTPConnection(HOST, self.port, timeout=120)
        if body:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        connection.request("POST" if body else "GET", path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def logs(self):
        return "".join(process.log.read_text() for process in (*self.processes.values(), self.postgres))
