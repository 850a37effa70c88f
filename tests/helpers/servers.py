"""An HTTP server on the loopback address, which serves one file and can misbehave."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class _Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_HEAD(self):
        self._answer(has_body=False)

    def do_GET(self):
        self._answer(has_body=True)

    def _answer(self, has_body):
        server = self.server
        server.requests += 1
        fault = server.before(server.requests)
        if self.path != "/a.EEGzip" or isinstance(fault, int):
            return self.send_error(fault or 404)
        size = server.file.stat().st_size
        asked = self.headers["Range"] if server.has_ranges else None
        first, last = map(int, asked.removeprefix("bytes=").split("-")) if asked else (0, size - 1)
        if first >= size:
            return self.send_error(416)
        last = min(last, size - 1)
        self.send_response(206 if asked else 200)
        if asked:
            self.send_header("Content-Range", f"bytes {first}-{last}/{size}")
        self.send_header("Content-Length", str(last + 1 - first))
        self.end_headers()
        with server.file.open("rb") as file, suppress(ConnectionError):
            file.seek(first)
            body = file.read((last + 1 - first) // (2 if fault == "drop" else 1) * has_body)
            server.sent += len(body)
            self.wfile.write(body)
        return None

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(file, has_ranges=True):
    """`before` hears each request's number, and may answer with a status, or with "drop"."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.file, server.has_ranges, server.before = Path(file), has_ranges, lambda number: None
        server.url = f"http://127.0.0.1:{server.server_port}/a.EEGzip"
        server.requests = server.sent = 0
        thread = threading.Thread(target=server.serve_forever, args=[0.005])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
