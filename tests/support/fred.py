"""A local stand-in for FRED's CSV download."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from nightrisk.sources.levels import fred


class Fred(ThreadingHTTPServer):
    """Serves the columns of `table`. Each of `faults` spoils one request, in turn."""

    def __init__(self, table):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.table, self.faults, self.asked = table, [], []


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = {key: value for key, (value,) in parse_qs(urlsplit(self.path).query).items()}
        self.server.asked.append(query["id"])
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "hang up":
            return
        if isinstance(fault, int) or query["id"] not in self.server.table:
            self.send_error(fault or 404)
            return
        series = self.server.table.loc[query["cosd"] :, query["id"]]
        body = series.to_csv(index_label="observation_date").encode()
        body = b"<!DOCTYPE html><p>Back soon</p>" if fault == "page" else body
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-3] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@contextmanager
def local_fred(table, monkeypatch):
    with Fred(table) as server:
        monkeypatch.setattr(fred, "URL", f"http://127.0.0.1:{server.server_port}/fredgraph.csv")
        monkeypatch.setattr(fred, "FIRST_PAUSE_SECONDS", 0)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
