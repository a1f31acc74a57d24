import pytest
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from railwatch.analysis.results import Finding
from railwatch_services.metrics.exporter import LineMetrics
from tests.support.results import result, row_of_sections

ODD_NAME = '2/4 "СП" \\ {x}'


class Scraper:
    def __init__(self):
        self.now_s = 1000.0
        self.metrics = LineMetrics([row_of_sections("A", ODD_NAME)], lambda: self.now_s)
        self._registry = CollectorRegistry()
        self._registry.register(self.metrics)

    def give(self, section, *findings, **values):
        self.now_s += 1
        self.metrics.accept(result(section, self.now_s, findings, **values))

    def __call__(self, name, label="section"):
        families = text_string_to_metric_families(generate_latest(self._registry).decode())
        samples = [sample for family in families for sample in family.samples]
        return {s.labels[label]: s.value for s in samples if s.name == f"railwatch_{name}"}


@pytest.fixture
def scrape():
    return Scraper()


def test_a_channel_is_silent_until_it_speaks_and_again_when_it_stops(scrape):
    assert scrape("channel_silent") == {"A": 1, ODD_NAME: 1}
    scrape.give(ODD_NAME, level_v=0.8, health=0.9, health_driver="level", occupied=False)
    assert scrape("channel_silent") == {"A": 1, ODD_NAME: 0}
    assert (scrape("trc_level_v"), scrape("health")) == ({ODD_NAME: 0.8}, {ODD_NAME: 0.9})
    assert scrape("trc_limit_level_v") == {ODD_NAME: 0.4}
    assert scrape("health_driver", "driver") == {"level": 1}
    scrape.now_s += 31
    assert scrape("channel_silent") == {"A": 1, ODD_NAME: 1}
    assert scrape("health") == scrape("trc_level_v") == scrape("occupied") == {}
    scrape.give(ODD_NAME, occupied=True)
    assert scrape("health") == {}


def test_health_stands_while_a_train_passes_but_not_for_ever(scrape):
    scrape.give("A", health=0.9)
    for _ in range(60):
        scrape.give("A", occupied=True)
    assert (scrape("health"), scrape("occupied")) == ({"A": 0.9}, {"A": 1})
    for _ in range(300):
        scrape.give("A", occupied=True)
    assert scrape("health") == {}


def test_a_clipped_input_has_no_level_and_no_health(scrape):
    scrape.give("A", level_v=0.8, health=0.9)
    scrape.give("A", level_v=0.5, clipped=True)
    assert scrape("health") == scrape("trc_level_v") == {}


def test_no_message_can_add_a_series(scrape):
    low, made_up = (Finding(name, "warning", 0, 1, "", open=True) for name in ("level_low", "x"))
    scrape.give("Z", level_v=0.8)
    scrape.give("A", low, made_up, other_v=1.0)
    assert scrape("finding_severity", "type") == {"level_low": 1}
    assert scrape("trc_level_v") == scrape("trc_other_v") == {}
    assert scrape("metrics_results_total", "outcome")["unknown_channel"] == 1


def test_a_repeat_does_not_bring_an_old_level_back(scrape):
    scrape.give("A", level_v=0.8)
    scrape.metrics.accept(result("A", scrape.now_s - 5, level_v=0.5))
    assert scrape("trc_level_v") == {"A": 0.8}
