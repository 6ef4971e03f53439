"""A loopback stand-in for the Protezione Civile repository, with made-up figures."""

import hashlib
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from epifit.data.io.dpc import NATIONAL, REGIONAL
from epifit.data.regions import REGIONS
from epifit.scenarios.demo import REGION, demo_dataset

FIRST_DAY = date(2022, 1, 1)
_HEADERS = {"active": "totale_positivi", "recovered": "dimessi_guariti", "deaths": "deceduti", "cases": "totale_casi"}


def files(days):
    columns = demo_dataset().regions[REGION].columns

    def figures(day, times):
        return ",".join(str(int(columns[name][day]) * times) for name in _HEADERS)

    stamps = [f"{FIRST_DAY + timedelta(days=day)}T17:00:00,ITA" for day in range(days)]
    header = ",".join(_HEADERS.values())
    regional = [f"{stamp},{place.name},{figures(day, 1)}," for day, stamp in enumerate(stamps) for place in REGIONS]
    national = [f"{stamp},{figures(day, len(REGIONS))}," for day, stamp in enumerate(stamps)]
    return {
        REGIONAL: "\n".join([f"data,stato,denominazione_regione,{header},note", *regional, ""]).encode(),
        NATIONAL: "\n".join([f"data,stato,{header},note", *national, ""]).encode(),
    }


class Source:
    """`faults` are used up one request at a time: an HTTP status, "cut" or "silent"."""

    def __init__(self):
        self.files, self.faults, self.answers = files(60), [], []
        self.retry_after = self.moved_to = None
        self._closing = threading.Event()
        source = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                fault = source.faults.pop(0) if source.faults else None
                if fault == "silent":
                    source._closing.wait(30)
                    return
                if source.moved_to:
                    self.send_response(302)
                    self.send_header("Location", source.moved_to + self.path)
                    self.end_headers()
                    return
                body = source.files[self.path[1:]]
                tag = f'"{hashlib.sha256(body).hexdigest()}"'
                status = fault if isinstance(fault, int) else 304 if self.headers["If-None-Match"] == tag else 200
                source.answers.append(status)
                self.send_response(status)
                self.send_header("ETag", tag)
                if source.retry_after:
                    self.send_header("Retry-After", source.retry_after)
                self.send_header("Content-Length", str(len(body) if status == 200 else 0))
                self.end_headers()
                if status == 200:
                    self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()
