"""Servers on loopback that keep what they are sent. Use each as a context manager."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.environment import free_port


class _Handler(BaseHTTPRequestHandler):
    def _respond(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = json.loads(sent) if sent else None
        status, answer = self.server.answer(self.command, self.path, self.headers, body)
        content = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = _respond

    def log_message(self, *_):
        pass


class JsonServer(ThreadingHTTPServer):
    """A subclass gives `answer(method, target, headers, body)`, which returns status and body."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Hooks(JsonServer):
    """Takes webhooks at any path, and Telegram's `sendMessage`."""

    def __init__(self):
        super().__init__()
        self._received = []

    def answer(self, method, target, headers, body):
        self._received.append((target, body))
        if target.endswith("/sendMessage"):
            return 200, {"ok": True, "result": {"message_id": 1, "chat": {"id": 1}}}
        return 200, "ok"

    def received(self, ending):
        """Return the bodies sent to paths with this ending."""
        return [body for target, body in self._received if target.endswith(ending)]


class Mailbox:
    def __init__(self):
        self.messages = []
        self._server = Controller(self, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
        self.address = f"127.0.0.1:{self._server.port}"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.SMTP))
        return "250 OK"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()
