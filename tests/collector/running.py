"""Sources at work, with their batches judged as a worker would judge them."""

import threading

from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.sources import SourceOptions, open_source
from railwatch_services.embedded.channels import LineChannels
from railwatch_services.streaming.batches import decode_batch, encode_batch
from tests.support.environment import wait_until


class Judge:
    def __init__(self, line):
        self.batches, self.results, self.outlet = [], [], Outlet()
        self.channels = LineChannels(line)

    def take(self, batches):
        for batch in batches:
            self.batches.append(decode_batch(encode_batch(batch)))
            self.results += self.channels.process(self.batches[-1])
        return self

    def findings(self, section=None):
        results = [result for result in self.results if section in (None, result.section)]
        return list({f.id: f for result in results for f in result.findings}.values())

    def faults(self, section=None):
        return [finding.type for finding in self.findings(section) if finding.severity != "info"]

    def latest(self, section):
        """Return the section's latest sample, or its source's fault."""
        for batch in reversed(self.batches):
            if batch.section == section and batch.samples.size:
                return batch.fault or round(float(batch.samples[0, -1]), 4)
        return None

    def dropped(self):
        return {reason: count for reason, count in self.outlet.dropped.items() if count}


class Running(Judge):
    """The sources run in a thread while the block lasts."""

    def __init__(self, line, **options):
        super().__init__(line)
        self._stop = threading.Event()
        options = SourceOptions(**{"batch_s": 0.1} | options)
        batches = open_source(line, options, self._stop, self.outlet)
        self._thread = threading.Thread(target=self.take, args=[batches], daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join(60)

    def wait_for(self, **values):
        def arrived():
            assert self._thread.is_alive()
            return {section: self.latest(section) for section in values} == values

        wait_until(arrived, values, 60)

    def wait_for_fault(self, section, words):
        def arrived():
            fault = self.latest(section)
            return words in getattr(fault, "message", "") and fault

        return wait_until(arrived, words, 60)
