"""A stand-in for the parts of Grafana's HTTP API that Railwatch uses."""

import base64
from urllib.parse import parse_qs, unquote, urlsplit

from tests.support.receivers import JsonServer


class MockGrafana(JsonServer):
    """Takes `token`, or the login admin:`token`. While `down`, it answers as a proxy would."""

    token = "glsa_mock_5ecret"

    def __init__(self):
        super().__init__()
        self.annotations, self.dashboards, self.folders = {}, {}, {}
        self.down = False

    def answer(self, method, target, headers, body):
        login = base64.b64encode(f"admin:{self.token}".encode()).decode()
        if self.down:
            return 502, "Bad Gateway"
        if headers["Authorization"] not in (f"Bearer {self.token}", f"Basic {login}"):
            return 401, {"message": "Invalid API key"}
        address = urlsplit(target)
        match method, *address.path.strip("/").split("/"):
            case "GET", "api", "annotations":
                tags = set(parse_qs(address.query).get("tags", []))
                return 200, [a for a in self.annotations.values() if tags <= set(a["tags"])]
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
        self.annotations[number] = body | {"id": number}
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
