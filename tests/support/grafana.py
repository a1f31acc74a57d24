"""A stand-in for the parts of Grafana's HTTP API that Railwatch uses."""

import base64
import json
import time
from urllib.parse import parse_qs, unquote, urlsplit

from tests.support.receivers import JsonServer


def _cut(tags):
    return [":".join(part.strip() for part in tag.split(":")[:2]) for tag in tags]


class MockGrafana(JsonServer):
    """Takes `token`, or the login admin:`token`. While `down`, it answers as a proxy would.

    It keeps Grafana's limits: five refused logins in five minutes block the user, tags may take
    500 bytes, and a tag is cut at its second colon.
    """

    token = "glsa_mock_5ecret"

    def __init__(self, clock=time.time):
        super().__init__()
        self.clock, self.refusals_s = clock, []
        self.annotations, self.dashboards, self.folders = {}, {}, {}
        self.down = False

    @property
    def is_blocked(self):
        return sum(self.clock() - at_s < 300 for at_s in self.refusals_s) >= 5

    def marks(self, *tags):
        """Return what a dashboard that asks for all these tags would show."""
        return [a for a in list(self.annotations.values()) if set(_cut(tags)) <= set(a["tags"])]

    def answer(self, method, target, headers, body):
        login = base64.b64encode(f"admin:{self.token}".encode()).decode()
        if self.down:
            return 502, "Bad Gateway"
        given = headers["Authorization"] or ""
        if given.startswith("Basic") and self.is_blocked:
            return 401, {"message": "Too many consecutive incorrect login attempts for user"}
        if given not in (f"Bearer {self.token}", f"Basic {login}"):
            self.refusals_s += [self.clock()] * given.startswith("Basic")
            return 401, {"message": "Invalid API key"}
        address = urlsplit(target)
        match method, *address.path.strip("/").split("/"):
            case "GET", "api", "annotations":
                return 200, self.marks(*parse_qs(address.query).get("tags", []))
            case "POST", "api", "annotations":
                return self._annotate(len(self.annotations) + 1, body)
            case "PUT", "api", "annotations", number if int(number) in self.annotations:
                return self._annotate(int(number), body)
            case "GET", "api", "folders", uid if unquote(uid) in self.folders:
                return 200, self.folders[unquote(uid)]
            case "POST", "api", "folders":
                return self._create_folder(body)
            case "POST", "api", "dashboards", "db":
                return self._save_dashboard(body)
        return 404, {"message": "Not found"}

    def _annotate(self, number, body):
        if not body.get("text") or body["timeEnd"] < body["time"]:
            return 400, {"message": "Failed to save annotation"}
        tags = _cut(body["tags"])
        if len(json.dumps(tags, ensure_ascii=False, separators=(",", ":")).encode()) > 500:
            return 400, {"message": "Tags length exceeds the maximum allowed."}
        self.annotations[number] = body | {"id": number, "tags": tags}
        return 200, {"message": "Annotation saved", "id": number}

    def _create_folder(self, body):
        if body["uid"] in self.folders:
            return 409, {"message": "a folder with the same uid already exists"}
        self.folders[body["uid"]] = body
        return 200, body

    def _save_dashboard(self, body):
        uid = body["dashboard"]["uid"]
        if body["folderUid"] not in self.folders:
            return 400, {"message": "folder not found"}
        if uid in self.dashboards and not body.get("overwrite"):
            return 412, {"message": "The dashboard has been changed", "status": "version-mismatch"}
        self.dashboards[uid] = body["dashboard"]
        return 200, {"uid": uid, "url": f"/d/{uid}", "status": "success"}
