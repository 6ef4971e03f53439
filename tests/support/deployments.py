"""epifit in real processes: embedded, or with the compose file's commands on Postgres and Redis."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import httpx
import yaml

from tests.support import ROOT, eventually
from tests.support.servers import Postgres, Process, Redis, free_port

BIN = Path(sys.executable).parent
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


class Deployment:
    def __init__(self, folder, programs=BIN, **settings):
        self.folder, self.programs, self.port, self.processes = Path(folder), programs, free_port(), {}
        self.url = f"http://127.0.0.1:{self.port}"
        self.env = os.environ | {"EPIFIT_HOME": str(self.folder / "home")}
        self.env |= {f"EPIFIT_{name.upper()}": str(value) for name, value in settings.items()}
        self.client = httpx.Client(base_url=self.url, timeout=70)
        self._stack = contextlib.ExitStack()

    def __enter__(self):
        try:
            self._start()
            self.wait_until_ready()
        except BaseException:
            self.__exit__(True)
            raise
        return self

    def __exit__(self, failed, *_):
        for process in self.processes.values():
            process.kill()
        self.client.close()
        self._stack.close()
        if failed:
            print(self.logs()[-6000:])

    def spawn(self, name, program, *arguments, **options):
        command = [self.programs / program, *arguments]
        self.processes[name] = Process(command, self.folder / f"{name}.log", env=self.env, cwd=self.folder, **options)

    def run(self, program, *arguments):
        return subprocess.run(
            [self.programs / program, *arguments], env=self.env, cwd=self.folder, capture_output=True, text=True
        )

    def logs(self):
        return "".join(process.log.read_text() for process in self.processes.values())

    def checks(self):
        with contextlib.suppress(httpx.TransportError):
            return self.client.get("/health/ready").json()["checks"]
        return {}

    def wait_until_ready(self):
        def ready():
            assert self.processes["api"].popen.poll() is None, "the API has exited"
            checks = self.checks()
            workers = int(self.env.get("EPIFIT_WORKERS", 2))
            return (
                checks
                and all(check["ok"] for check in checks.values())
                and int(checks["workers"]["detail"].split()[0]) >= workers
            )

        eventually(ready, 180)

    def submit(self, body, path="/calibrations", **options):
        reply = self.client.post(path, json=body, **options)
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def reach(self, address, *statuses, seconds=60):
        """The job, once it has one of the statuses; by default any final one."""
        wanted = statuses or ("succeeded", "failed", "cancelled")
        return eventually(lambda: (job := self.client.get(address).json()).get("status") in wanted and job, seconds)

    def finish(self, body, path="/calibrations"):
        return self.reach(self.submit(body, path))

    def make_idle(self):
        """Between tests that share it, so that a job left by one failure does not fail the rest."""
        self.wait_until_ready()
        for status in ("queued", "running"):
            for job in self.client.get("/jobs", params={"status": status}).json()["items"]:
                self.client.post(f"/jobs/{job['id']}/cancel")


class Embedded(Deployment):
    def _start(self):
        self.spawn("api", "epifit", "serve", "--port", self.port)

    def workers(self):
        return self.processes["api"].children()


class Stack(Deployment):
    """Only the address differs from the compose file: here the API listens on a free loopback port."""

    def _start(self):
        self.postgres, self.redis = self._stack.enter_context(Postgres()), self._stack.enter_context(Redis())
        services = COMPOSE["services"]
        self.env |= services["api"]["environment"]
        self.env |= {"EPIFIT_DATABASE_URL": self.postgres.url(), "EPIFIT_BROKER_URL": self.redis.url}
        migrated = self.run(*services["migrate"]["command"])
        assert migrated.returncode == 0, migrated.stderr
        here = {"0.0.0.0": "127.0.0.1", "8000": self.port}
        for name in ("worker", "beat", "api"):
            self.spawn(name, *(here.get(part, part) for part in services[name]["command"]))
        self.key = self.run("epifit", "keys", "create", "tests").stdout.strip()
        self.client.headers["Authorization"] = f"Bearer {self.key}"

    def workers(self):
        return self.processes["worker"].children()


def script(deployment, path, *arguments):
    """What one of the acceptance scripts prints."""
    env = deployment.env | {"EPIFIT_API_KEY": getattr(deployment, "key", ""), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, path, deployment.url, *arguments], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
