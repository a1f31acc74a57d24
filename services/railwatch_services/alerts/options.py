"""How the desk is set up."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class DeskOptions:
    """Addresses may carry passwords, so they stay out of `repr` along with the tokens."""

    alertmanager_urls: tuple[str, ...] = field(default=(), repr=False)
    grafana_url: str | None = field(default=None, repr=False)
    grafana_token: str | None = field(default=None, repr=False)
    # Crews need it to change anything. Without one, nothing can be changed.
    token: str | None = field(default=None, repr=False)
    require_login: bool = False
    # Single sign-on: the header in which these proxies name the user, and the role that it gives.
    user_header: str | None = None
    trusted_proxies: tuple[str, ...] = ()
    header_role: str = "viewer"
    # Where crews reach the line page.
    public_url: str | None = None
    clear_after_s: float = 60.0
    keep_alerts_days: int = 730
    keep_evidence_days: int = 90
