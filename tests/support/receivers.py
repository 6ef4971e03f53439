"""Loopback stand-ins for what alerts are sent to."""

import base64
import email
import email.policy
import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from tests.support.servers import free_port

SECRET = "whsec_" + base64.b64encode(b"a key of thirty-two bytes, made.").decode()
TOKEN = "t0ken-in-the-address"


@dataclass(frozen=True)
class Post:
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def json(self):
        return json.loads(self.body)

    def verified(self, secret=SECRET):
        return Webhook(secret).verify(self.body, self.headers)


class Receiver:
    """`faults` are used up one request at a time: an HTTP status, "silent" or "drip"."""

    def __init__(self):
        self.posts, self.faults, self.closing = [], [], threading.Event()
        self.retry_after = None
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                fault = receiver.faults.pop(0) if receiver.faults else 200
                receiver.posts.append(
                    Post(self.path, {name.lower(): text for name, text in self.headers.items()}, body)
                )
                if fault == "silent":
                    receiver.closing.wait(60)
                elif fault == "drip":
                    self.drip()
                else:
                    self.send_response(fault)
                    if receiver.retry_after and fault != 200:
                        self.send_header("Retry-After", receiver.retry_after)
                    self.send_header("Location", "/elsewhere")
                    self.send_header("Content-Length", "0")
                    self.end_headers()

            do_GET = do_POST

            def drip(self):
                try:
                    self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                    while not receiver.closing.wait(0.05):
                        self.wfile.write(b"x")
                except OSError:
                    pass

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.address}/hook/{TOKEN}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    def __init__(self):
        self.mails, self.recipients, self.closed, port = [], [], set(), free_port()
        self._server = Controller(self, hostname="127.0.0.1", port=port, server_hostname="localhost")
        self.url = f"mailto://127.0.0.1:{port}?from=epifit@example.org&to=team@example.org"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.closed:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()


def channels_file(folder, **addresses):
    """An HTTP address is a webhook, and any other is Apprise's."""
    tables = (
        f'[{name}]\nurl = "{url}"\nsecret = "{SECRET}"' if url.startswith("http") else f'[{name}]\napprise = "{url}"'
        for name, url in addresses.items()
    )
    (path := folder / "channels.toml").write_text("\n".join(tables))
    return path
