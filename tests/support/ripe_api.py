"""A stand-in for the RIPE Database's REST API, written from the behaviour of RIPE whois's source.

It has never been compared with a real server.
"""

import base64
import contextlib
import http.server
import json
import re
import urllib.parse

from support.irrd import PASSWORD
from support.servers import WebServer

API_KEY = "A" * 24 + ":k3y-s3cret"
LISTS = ("holes", "member-of", "members", "mnt-by")
GENERATED = ("created", "last-modified", "changed")


def attributes_of(text):
    return [list(pair) for pair in re.findall(r"^([\w-]+):(.*(?:\n[ \t+].*)*)", text, re.M)]


def _path_of(attributes):
    found = {name: value.split("#")[0].strip() for name, value in attributes}
    kind = attributes[0][0]
    return f"/{found['source']}/{kind}/{found[kind]}{found.get('origin', '')}".upper()


def _formatted(attributes):
    """Without `unformatted`, each item of a list is an attribute."""
    parts = ((name, value.split(",") if name in LISTS else [value]) for name, value in attributes)
    return [[name, " ".join(item.split())] for name, items in parts for item in items]


def error(status, text, *arguments):
    warning = {"severity": "Warning", "text": "This one is not the cause"}
    message = {"severity": "Error", "text": text, "args": [{"value": one} for one in arguments]}
    return status, {"errormessages": {"errormessage": [warning, message]}}


class _Handler(http.server.BaseHTTPRequestHandler):
    def answer(self):
        api = self.server.owner
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        api.requests.append(f"{self.command} {self.path}")
        status, body, *headers = api.hook(self) or api.serve(self)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        with contextlib.suppress(OSError):
            self.send_response(status)
            for name, value in [("Content-Length", len(body)), *headers]:
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *_):
        pass


class RipeApi(WebServer):
    """Its objects are in `file`. `hook` sees each request first, and may give the status, the body
    and pairs of headers in place of the answer."""

    def __init__(self, file, tls=None):
        super().__init__(tls=tls)
        self.server.RequestHandlerClass = _Handler
        self.file, self.hook = file, lambda _: None
        file.write_text("{}")

    def text(self):
        """All objects, as whois would show them."""
        objects = json.loads(self.file.read_text()).values()
        return "".join("".join(f"{n}:{v}\n" for n, v in one) + "\n" for one in objects)

    def put(self, text):
        """Stores an object as it is."""
        attributes = attributes_of(text)
        self._change(_path_of(attributes), attributes)

    def changes(self):
        return [line.split()[0] for line in self.requests if not line.startswith("GET")]

    def serve(self, request):
        url = urllib.parse.urlsplit(request.path)
        path = urllib.parse.unquote(url.path).upper()
        query = urllib.parse.parse_qs(url.query, keep_blank_values=True)
        objects = json.loads(self.file.read_text())
        if "json" not in request.headers["Accept"]:
            return 200, b"<whois-resources/>"
        if path == "/SEARCH":
            key = f"/{query['type-filter'][0]}/{query['query-string'][0]}AS".upper()
            return self._show([one for name, one in objects.items() if key in name], query)
        if request.command == "GET" or (request.command == "DELETE" and path not in objects):
            return self._show([objects[path]] if path in objects else [], query)
        basic = "Basic " + base64.b64encode(API_KEY.encode()).decode()
        if PASSWORD not in query.get("password", []) and request.headers["Authorization"] != basic:
            return error(401, "Authorisation for [%s] %s failed\n", *path.split("/", 2)[1:])
        if request.command == "DELETE":
            self._change(path, None)
            return self._show([objects[path]], query)
        return self._update(request, path, query, objects)

    def _update(self, request, path, query, objects):
        if request.headers["Content-Type"] != "application/json":
            return 415, b""
        (sent,) = json.loads(request.body)["objects"]["object"]
        attributes = [[one["name"], one["value"]] for one in sent["attributes"]["attribute"]]
        attributes = attributes if "unformatted" in query else _formatted(attributes)
        own = _path_of(attributes)
        if path != (own if request.command == "PUT" else "/".join(own.split("/")[:3])):
            return error(400, "Object type and key specified in URI do not match the contents")
        if request.command == "POST" and own in objects:
            return error(409, "Enforced new keyword specified, but the object already exists")
        if "signature" in dict(attributes):
            return error(400, '"%s" is not valid for this object type', "signature")
        dropped = GENERATED + (("status", "mnt-lower") if "/AUT-NUM/" in own else ())
        attributes = [one for one in attributes if one[0] not in dropped]
        attributes[-1:-1] = [["status", " ASSIGNED"]] * ("/AUT-NUM/" in own)
        attributes[-1:-1] = [[name, " 2026-01-01T00:00:00Z"] for name in GENERATED[:2]]
        self._change(own, attributes)
        return self._show([attributes], query)

    def _change(self, path, attributes):
        objects = json.loads(self.file.read_text()) | {path: attributes}
        self.file.write_text(json.dumps({name: one for name, one in objects.items() if one}))

    @staticmethod
    def _show(objects, query):
        if not objects:
            return error(
                404, "ERROR:101: no entries found\n\nNo entries found in source %s.\n", "X"
            )
        shown = []
        for one in objects:
            pairs = one if "unformatted" in query else _formatted(one)
            pairs = [pair for pair in pairs if "unfiltered" in query or pair[0] != "notify"]
            shown.append({"attributes": {"attribute": [{"name": n, "value": v} for n, v in pairs]}})
        return 200, {"objects": {"object": shown}}
