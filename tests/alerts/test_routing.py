"""The shipped Alertmanager configuration, with its addresses replaced by local receivers."""

import json
import urllib.request
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
import yaml

from tests.support.desk import AWKWARD, line_of
from tests.support.environment import ROOT, wait_until
from tests.support.monitoring import Alertmanager
from tests.support.receivers import Hooks, Mailbox

pytestmark = pytest.mark.servers

SHIPPED = ROOT / "deploy" / "alertmanager"
TELEGRAM_LIMIT = 4096
EAST, OPERATORS = "-1001", "-1002"


@pytest.fixture
def post(tmp_path):
    with Hooks() as hooks, Mailbox() as mailbox:
        text = (SHIPPED / "alertmanager.yml").read_text(encoding="utf-8")
        config = yaml.safe_load(text.replace("# telegram_configs", "telegram_configs"))
        config["global"] |= {
            "smtp_smarthost": mailbox.address,
            "smtp_require_tls": False,
            "telegram_api_url": hooks.url,
        }
        config["templates"] = [str(SHIPPED / name) for name in config["templates"]]
        config["route"] |= {"group_wait": "300ms", "group_interval": "300ms"}
        (dispatcher,) = (r for r in config["receivers"] if "webhook_configs" in r)
        dispatcher["webhook_configs"][0]["url"] = f"{hooks.url}/json"
        dispatcher["slack_configs"][0]["api_url"] = f"{hooks.url}/chat"
        with Alertmanager(tmp_path / "alertmanager", config) as server:
            yield SimpleNamespace(server=server, url=server.url, hooks=hooks, mail=mailbox.messages)


def line(sections, crew, **more):
    return line_of(sections, "your-line", lambda index: crew, **more)


def telegram(post, chat, containing):
    """Wait for a message, check it as Telegram would, and return its text and links."""

    def arrived():
        sent = [m for m in post.hooks.received("/sendMessage") if m["chat_id"] == chat]
        return next((m for m in sent if containing in m["text"]), None)

    message = wait_until(arrived, f"a message with {containing!r}", 30)
    assert message["parse_mode"] == "HTML"
    assert len(message["text"]) < TELEGRAM_LIMIT
    tree = ElementTree.fromstring(f"<message>{message['text']}</message>")
    assert {element.tag for element in tree.iter()} <= {"message", "b", "a"}
    return "".join(tree.itertext()), [link.get("href") for link in tree.iter("a")]


def mail(post, containing):
    def arrived():
        return next((m for m in post.mail if containing in m["Subject"]), None)

    message = wait_until(arrived, f"mail about {containing!r}", 30)
    return message["Subject"], *(message.get_body(kind).get_content() for kind in ("plain", "html"))


def test_a_fault_goes_to_its_crew_and_dispatcher_from_start_to_end(make_bench, post):
    bench = make_bench(line([AWKWARD], "east"))
    bench.begin(AWKWARD)
    bench.play(2)
    bench.post_to(post.url)
    (alert,) = bench.desk.alerts()
    text, links = telegram(post, EAST, "Warning")
    for part in (alert.title, alert.place, alert.reading, alert.likely_cause, alert.check_first):
        assert part in text
    assert f"Service: {alert.service_name}\nDue: 20" in text
    assert links == [f"{alert.link}?lang=en"]
    hook = wait_until(lambda: post.hooks.received("/json"), "the webhook")[0]
    assert hook["alerts"][0]["labels"]["section"] == AWKWARD
    assert hook["alerts"][0]["annotations"]["check_first"] == alert.check_first
    chat = wait_until(lambda: post.hooks.received("/chat"), "the chat's webhook")[0]
    assert "&lt;b&gt;1П &amp; Co&lt;/b&gt;" in chat["attachments"][0]["text"]

    bench.begin(AWKWARD, severity="critical")
    bench.play(1)
    bench.post_to(post.url)
    assert "Ended" not in telegram(post, EAST, "Critical")[0]
    bench.desk.close_alert(1, "east", "Drain <blocked> & silted")
    bench.post_to(post.url)
    assert "Cause found: Drain <blocked> & silted" in telegram(post, EAST, "Ended")[0]
    assert {message["chat_id"] for message in post.hooks.received("/sendMessage")} == {EAST}
    assert post.mail == []


def test_a_ukrainian_crew_gets_ukrainian_mail(make_bench, post):
    bench = make_bench(line([AWKWARD], "west"))
    bench.blip(AWKWARD)
    bench.post_to(post.url)
    subject, plain, html = mail(post, "Попередження")
    assert AWKWARD in subject
    assert AWKWARD in plain
    assert "&lt;b&gt;1П &amp; Co&lt;/b&gt;" in html
    for body in (plain, html):
        assert "Виміряно 0,62 Ом·км, межа 1 Ом·км" in body
        assert f"Що перевірити: {bench.desk.alerts('uk')[0].check_first}" in body
        assert "/alerts/1?lang=uk" in body
    assert post.hooks.received("/sendMessage") == []


def test_a_shared_cause_is_one_russian_message_with_its_findings(make_bench, post):
    bench = make_bench(line(list("ABCDE"), "west", kind="trc", language="ru"))
    for level_v, duration_s in ((1.2, 10), (0.3, 14)):
        for section in bench.values:
            bench.values[section] = {"occupied": level_v < 1, "input_v": level_v}
            if level_v < 1:
                bench.begin(section, "residual_high", "critical")
        bench.play(duration_s)
    bench.post_to(post.url)
    subject, plain, _ = mail(post, "Критично")
    (alert,) = bench.desk.alerts("ru")
    assert alert.title in subject
    assert "A, B, C, D, E" in subject
    assert f"{alert.explained[0].title} × 5" in plain
    assert f"Что проверить: {alert.check_first}" in plain
    assert alert.detail in plain
    assert len(post.server.alerts(alertname="TrackFault")) == 1


def test_a_fault_that_came_and_went_while_alertmanager_was_down_is_told(make_bench, post):
    bench = make_bench(line(["1P"], "east"))
    post.server.stop()
    bench.blip("1P")
    assert not bench.post_to(post.url)
    bench.play(70, step_s=5)
    post.server.start()
    assert bench.post_to(post.url)
    text, _ = telegram(post, EAST, "over already")
    assert "Cleared by itself" in text
    assert bench.desk.log.notices(post.url) == {}


@pytest.mark.parametrize("name", ["<{}П> & Co", "{}" + "<&" * 95], ids=["short", "longest"])
def test_a_hundred_alerts_make_one_whole_message_with_the_worst_first(make_bench, post, name):
    sections = [name.format(index) for index in range(100)]
    for crew in ("east", "west"):
        bench = make_bench(line(sections, crew))
        for section in sections[:-1]:
            bench.begin(section)
        bench.begin(sections[-1], "break", "critical")
        bench.play(1)
        bench.post_to(post.url)
    text, links = telegram(post, EAST, "100 firing")
    assert text.index(sections[-1]) < text.index("Warning")
    assert "Not all alerts fit here" in text
    assert links[-1].endswith("/?line=your-line&lang=en")
    _, plain, html = mail(post, "активних тривог: 100")
    assert all(section in plain for section in sections)
    assert html.count("/alerts/") == 100


def test_the_operators_get_bad_data_platform_alerts_and_unrouted_lines(make_bench, post):
    bench = make_bench(line(["1P", "3P"], "east"))
    bench.wait(35)
    bench.post_to(post.url)
    assert "Silent channels: 2 of 2" in telegram(post, OPERATORS, "No data from a collector")[0]
    other = make_bench(line_of(line="unrouted"))
    other.blip("1P")
    other.post_to(post.url)
    telegram(post, OPERATORS, "unrouted")

    annotations = {
        "summary": "Down > 5 min",
        "description": "A & B",
        "runbook_url": "docs/operate/runbook.md",
    }
    labels = [
        {"alertname": "RailwatchChannelsSilent", "line": "your-line"},
        {"alertname": "RailwatchServiceDown", "job": "railwatch-collector", "line": "your-line"},
        {"alertname": "RailwatchServiceDown", "job": "railwatch-worker", "line": "your-line"},
    ]
    rules = [{"labels": each, "annotations": annotations} for each in labels]
    request = urllib.request.Request(
        f"{post.url}/api/v2/alerts",
        json.dumps(rules).encode(),
        {"Content-Type": "application/json"},
    )
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
    assert "Down > 5 min\nA & B\ndocs/operate/runbook.md" in telegram(post, OPERATORS, "Down")[0]
    states = [post.server.alerts(**each)[0]["status"]["state"] for each in labels]
    assert states == ["suppressed", "suppressed", "active"]
    assert {message["chat_id"] for message in post.hooks.received("/sendMessage")} == {OPERATORS}
