"""What can go wrong with a deployment. Each is a context: the fault lasts while it is open."""

import contextlib
import os
import signal
from contextlib import contextmanager

from service.background.broker import celery_app, publish
from service.settings import Settings
from tests.support import eventually


def _signal(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


@contextmanager
def _frozen(pids):
    _signal(pids, signal.SIGSTOP)
    try:
        yield
    finally:
        _signal(pids, signal.SIGCONT)


@contextmanager
def _down(server):
    server.stop()
    try:
        yield
    finally:
        server.start()


@contextmanager
def kill_workers(stack):
    _signal(stack.workers(), signal.SIGKILL)
    yield


def freeze_a_worker(stack):
    return _frozen(eventually(stack.workers)[:1])


def kill_redis(stack):
    return _down(stack.redis)  # and it starts empty


def silence_redis(stack):
    return _frozen([stack.redis.process.popen.pid])


def crash_postgres(stack):
    return _down(stack.postgres)


@contextmanager
def repeat_messages(stack):
    app = celery_app(Settings(database_url=stack.postgres.url(), broker_url=stack.redis.url))
    for job in stack.client.get("/jobs").json()["items"]:
        publish(app, job["id"])
    yield


@contextmanager
def _everything(stack, end):
    for process in stack.processes.values():
        getattr(process, end)()
    try:
        yield
    finally:
        for process in stack.processes.values():
            process.start()


def kill_everything(stack):
    return _everything(stack, "kill")


def terminate_everything(stack):
    return _everything(stack, "stop")


FAULTS = [
    kill_redis, silence_redis, kill_workers, freeze_a_worker, crash_postgres, repeat_messages, kill_everything,
    terminate_everything,
]  # fmt: skip
