"""The only module that knows grafana-api, which is archived and may have to be replaced."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import quote

from grafana_api.grafana_api import GrafanaException
from grafana_api.grafana_face import GrafanaFace
from yarl import URL

TIMEOUT_S = 5.0
# Grafana refuses an annotation whose tags, as a JSON list, are longer.
MAX_TAG_BYTES = 500


class GrafanaError(Exception):
    """Grafana is unreachable, or refused. The message holds no secret."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status

    @property
    def is_bad_request(self) -> bool:
        """Whether the fault lies in what was sent, so that trying again cannot help."""
        return self.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)

    @property
    def is_refused_login(self) -> bool:
        """Whether Grafana counted it towards blocking the user."""
        return self.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


@dataclass(frozen=True)
class Annotation:
    """A mark on every dashboard that asks for its tags. `key` is a tag that no other one has."""

    key: str
    start_s: float
    end_s: float | None
    text: str
    tags: Sequence[str]

    @property
    def fits(self) -> bool:
        """Whether Grafana takes this many tags."""
        listed = json.dumps([*self.tags, self.key], ensure_ascii=False)
        return len(listed.encode()) <= MAX_TAG_BYTES


class GrafanaClient:
    """Blocking calls, each safe to repeat. Without a token it uses the address's login."""

    def __init__(self, url: str, token: str | None) -> None:
        address = URL(url)
        self.address = str(address.with_user(None))
        folder = address.raw_path.strip("/")
        self._grafana = GrafanaFace(
            auth=token or (address.user or "", address.password or ""),
            host=address.host_port_subcomponent,
            protocol=address.scheme,
            url_path_prefix=f"{folder}/" if folder else "",
            timeout=TIMEOUT_S,
        )

    def ensure_folder(self, uid: str, title: str) -> None:
        """Create the folder unless it exists."""
        try:
            with _plain_errors():
                self._grafana.folder.get_folder(quote(uid, safe=""))
        except GrafanaError as error:
            # A token that is limited to some folders is refused a missing one.
            if error.status not in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
                raise
            with _plain_errors():
                self._grafana.folder.create_folder(title, uid)

    def put_dashboard(self, dashboard: Mapping[str, object], folder_uid: str) -> str:
        """Create the dashboard or replace the one with its uid, and return its path."""
        body = {"dashboard": {**dashboard, "id": None}, "folderUid": folder_uid, "overwrite": True}
        with _plain_errors():
            return str(self._grafana.dashboard.update_dashboard(body)["url"])

    def put_annotation(self, annotation: Annotation, *, create: bool = True) -> bool:
        """Replace the annotation that has its key, or create it. Return whether there was one."""
        start_ms = round(annotation.start_s * 1000)
        body = {
            "time": start_ms,
            "timeEnd": start_ms if annotation.end_s is None else round(annotation.end_s * 1000),
            "text": annotation.text,
            "tags": [*annotation.tags, annotation.key],
        }
        with _plain_errors():
            found = self._grafana.annotations.get_annotation(tags=[quote(annotation.key)], limit=1)
            if found:
                self._grafana.api.PUT(f"/annotations/{int(found[0]['id'])}", json=body)
            elif create:
                self._grafana.api.POST("/annotations", json=body)
        return bool(found)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Replace the libraries' errors, whose text may quote a header or an address."""
    try:
        yield
    except GrafanaException as error:
        said = error.response.get("message") if isinstance(error.response, dict) else None
        detail = f": {said!s:.200}" if said else ""
        raise GrafanaError(f"it answered {error.status_code}{detail}", error.status_code) from None
    except (ValueError, LookupError, TypeError):
        raise GrafanaError("the answer is not Grafana's; check the address and token") from None
    except OSError as error:
        raise GrafanaError(f"it is unreachable ({type(error).__name__})") from None
