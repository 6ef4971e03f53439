"""Throwaway Postgres and Redis servers on free loopback ports."""

import contextlib
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest
import redis

from tests.support import eventually


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self.command, self.log, self._options = [str(part) for part in command], Path(log), options
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self._options
            )

    def children(self):
        table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
        rows = (line.split() for line in table.splitlines())
        return sorted(int(pid) for pid, parent, state in rows if int(parent) == self.popen.pid and state[0] != "Z")

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        return self.popen.wait(20)


class _Server:
    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        self.process.start()
        eventually(self._answers)


class Postgres(_Server):
    def __init__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if not found:
            pytest.skip("Postgres is not installed")
        self.programs = Path(found).resolve().parent
        self.folder, self.port, self.password = Path(tempfile.mkdtemp()), free_port(), secrets.token_hex(8)
        (self.folder / "password").write_text(self.password)
        user = {"cwd": self.folder}
        if os.geteuid() == 0:  # it refuses to run as root
            user["user"] = "nobody"
            shutil.chown(self.folder, "nobody")
        create = [
            self.programs / "initdb",
            "-D",
            "data",
            "-U",
            "epifit",
            "--pwfile=password",
            "-A",
            "password",
            "-N",
            "-E",
            "UTF8",
        ]
        subprocess.run(create, check=True, capture_output=True, **user)
        run = [self.programs / "postgres", "-D", "data", "-p", self.port, "-h", "127.0.0.1", "-k", "", "-F"]
        self.process = Process(run, self.folder / "log", **user)
        eventually(self._answers)

    def url(self, database="postgres"):
        return f"postgresql://epifit:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as db:
            db.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _answers(self):
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True

    def stop(self):
        self.process.stop(signal.SIGQUIT)  # as a crash, so that it starts again by recovery


class Redis(_Server):
    def __init__(self):
        if not shutil.which("redis-server"):
            pytest.skip("Redis is not installed")
        self.folder, port, self.password = Path(tempfile.mkdtemp()), free_port(), secrets.token_hex(8)
        self.url = f"redis://:{self.password}@127.0.0.1:{port}/0"
        command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--requirepass", self.password]
        self.process = Process(command, self.folder / "log", cwd=self.folder)
        eventually(self._answers)

    def client(self):
        return redis.Redis.from_url(self.url, retry=None)

    def _answers(self):
        with contextlib.suppress(redis.ConnectionError), self.client() as client:
            return client.ping()

    def stop(self):
        self.process.kill()
