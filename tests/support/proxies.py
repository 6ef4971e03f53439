"""nginx and PgBouncer on loopback, with the configurations of docs/proxies.md."""

import contextlib
import os
import re
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from tests.support import ROOT, eventually
from tests.support.servers import Process, free_port


def documented(language):
    (text,) = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/proxies.md").read_text(), re.M | re.S)
    return text


@contextlib.contextmanager
def _running(name, port, files, *arguments):
    program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip(f"{name} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        for file, text in files.items():
            Path(folder, file).write_text(text)
        user = {"user": "nobody"} if os.geteuid() == 0 else {}
        if user:
            shutil.chown(folder, "nobody")
        process = Process([program, *arguments], Path(folder, "log"), cwd=folder, **user)

        def listening():
            assert process.popen.poll() is None, process.log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            eventually(listening)
            yield port
        finally:
            process.kill()


def nginx(locations):
    port = free_port()
    spools = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = f"server {{ listen 127.0.0.1:{port}; {locations} }}"
    text = f"daemon off; pid pid; events {{}} http {{ access_log off; {spools} {server} }}"
    return _running("nginx", port, {"nginx.conf": text}, "-p", ".", "-c", "nginx.conf", "-e", "stderr")


def pgbouncer(postgres):
    port = free_port()
    text = documented("ini").replace("6432", str(port)).replace("5432", str(postgres.port))
    files = {"pgbouncer.ini": text.replace("/etc/pgbouncer/", ""), "userlist.txt": f'"epifit" "{postgres.password}"\n'}
    files["pgbouncer.ini"] += "unix_socket_dir =\ndefault_pool_size = 2\n"  # few, so that clients must share them
    return _running("pgbouncer", port, files, "pgbouncer.ini")
