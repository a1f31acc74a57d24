# For `promtool test rules`. Each alert is silent on sound input, then fires, with this text.
# Samples are a minute apart.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a restart passes, an outage does not, and other jobs are not ours
    interval: 1m
    input_series:
      - series: 'up{job="railwatch-alerts", instance="a:9470"}'
        values: '1 1 0 1 1 0x4 1x5'
      - series: 'up{job="node", instance="b:9100"}'
        values: '0x15'
    alert_rule_test:
      - {alertname: RailwatchServiceDown, eval_time: 2m}
      - {alertname: RailwatchServiceDown, eval_time: 3m}
      - {alertname: RailwatchServiceDown, eval_time: 6m}
      - alertname: RailwatchServiceDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: railwatch-alerts, instance: 'a:9470'}
            exp_annotations:
              summary: railwatch-alerts at a:9470 does not answer
              description: Prometheus has not been able to scrape it for 2 minutes.
              runbook_url: docs/operate/runbook.md#railwatchservicedown
      - {alertname: RailwatchServiceDown, eval_time: 11m}

  - name: the last worker leaves discovery, and the link follows the external label
    interval: 1m
    external_labels: {runbook: 'https://wiki.example.org/runbook'}
    input_series:
      - series: 'up{job="railwatch-collector"}'
        values: '1x15'
      - series: 'up{job="railwatch-alerts"}'
        values: '1x15'
      - series: 'up{job="railwatch-metrics"}'
        values: '1x15'
      - series: 'up{job="railwatch-worker", instance="1"}'
        values: '1 1 stale'
      - series: 'up{job="railwatch-worker", instance="2"}'
        values: '1x5 stale'
    alert_rule_test:
      - {alertname: RailwatchServiceMissing, eval_time: 5m}
      - {alertname: RailwatchServiceMissing, eval_time: 7m}
      - alertname: RailwatchServiceMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: railwatch-worker}
            exp_annotations:
              summary: No railwatch-worker is known to Prometheus
              description: The job has had no target for 2 minutes.
              runbook_url: https://wiki.example.org/runbook#railwatchservicemissing

  - name: an idle spare worker is fine, and another line's worker does not help
    interval: 1m
    input_series:
      - series: 'railwatch_channel_silent{line="east", section="1"}'
        values: '0x15'
      - series: 'railwatch_channel_silent{line="west", section="1"}'
        values: '0x15'
      - series: 'railwatch_worker_partitions{line="west"}'
        values: '12x15'
      - series: 'railwatch_worker_partitions{line="east", instance="1"}'
        values: '12x5 stale'
      - series: 'railwatch_worker_partitions{line="east", instance="2"}'
        values: '0x15'
    alert_rule_test:
      - {alertname: RailwatchLineWithoutWorker, eval_time: 5m}
      - {alertname: RailwatchLineWithoutWorker, eval_time: 8m}
      - alertname: RailwatchLineWithoutWorker
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, line: east}
            exp_annotations:
              summary: Nothing analyses line east
              description: No worker holds a partition of the line. Its samples wait in Kafka.
              runbook_url: docs/operate/runbook.md#railwatchlinewithoutworker

  - name: lag is judged for each channel, over all partitions
    interval: 1m
    input_series:
      - series: 'railwatch_worker_channels{line="east"}'
        values: '100x25'
      - series: 'railwatch_worker_lag_batches{line="east", partition="0"}'
        values: '2000x9 6000x9 0x5'
      - series: 'railwatch_worker_lag_batches{line="east", partition="1"}'
        values: '3000x25'
    alert_rule_test:
      - {alertname: RailwatchWorkerLagging, eval_time: 9m}
      - {alertname: RailwatchWorkerLagging, eval_time: 14m}
      - alertname: RailwatchWorkerLagging
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, line: east}
            exp_annotations:
              summary: The workers of line east are behind
              description: 90 batches a channel are waiting, so faults are found late.
              runbook_url: docs/operate/runbook.md#railwatchworkerlagging
      - {alertname: RailwatchWorkerLagging, eval_time: 21m}

  - name: a reader falls behind
    interval: 1m
    input_series:
      - series: 'railwatch_results_lag{job="railwatch-alerts", line="east"}'
        values: '40x9 5000x9 0x5'
    alert_rule_test:
      - {alertname: RailwatchResultsLagging, eval_time: 9m}
      - {alertname: RailwatchResultsLagging, eval_time: 14m}
      - alertname: RailwatchResultsLagging
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-alerts, line: east}
            exp_annotations:
              summary: railwatch-alerts is behind on line east
              description: 5000 results are waiting to be read.
              runbook_url: docs/operate/runbook.md#railwatchresultslagging
      - {alertname: RailwatchResultsLagging, eval_time: 21m}

  - name: two silent channels are one alert, and a line without a worker has none
    interval: 1m
    input_series:
      - series: 'railwatch_channel_silent{line="east", section="1"}'
        values: '0x9 1x9 0x5'
      - series: 'railwatch_channel_silent{line="east", section="2"}'
        values: '0 1 1 0x6 1x9 0x5'
      - series: 'railwatch_worker_partitions{line="east"}'
        values: '12x25'
      - series: 'railwatch_channel_silent{line="west", section="1"}'
        values: '1x25'
    alert_rule_test:
      - {alertname: RailwatchChannelsSilent, eval_time: 9m}
      - {alertname: RailwatchChannelsSilent, eval_time: 14m}
      - alertname: RailwatchChannelsSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, line: east}
            exp_annotations:
              summary: Line east has silent channels
              description: No result comes from 2 channel(s). Their track is not being watched.
              runbook_url: docs/operate/runbook.md#railwatchchannelssilent
      - {alertname: RailwatchChannelsSilent, eval_time: 21m}

  - name: a short outage of the link passes
    interval: 1m
    input_series:
      - series: 'railwatch_collector_broker_up{line="east", collector="hut 3"}'
        values: '1 0 0 1x6 0x9 1x5'
    alert_rule_test:
      - {alertname: RailwatchCollectorCutOff, eval_time: 2m}
      - {alertname: RailwatchCollectorCutOff, eval_time: 14m}
      - alertname: RailwatchCollectorCutOff
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, collector: hut 3}
            exp_annotations:
              summary: Collector hut 3 of line east cannot reach Kafka
              description: It goes on recording into its spool.
              runbook_url: docs/operate/runbook.md#railwatchcollectorcutoff
      - {alertname: RailwatchCollectorCutOff, eval_time: 21m}

  - name: a half-full spool is fine
    interval: 1m
    input_series:
      - series: 'railwatch_collector_spool_bytes{line="east", collector="hut 3"}'
        values: '500x9 750x9 0x5'
      - series: 'railwatch_collector_spool_limit_bytes{line="east", collector="hut 3"}'
        values: '1000x25'
    alert_rule_test:
      - {alertname: RailwatchSpoolFilling, eval_time: 9m}
      - {alertname: RailwatchSpoolFilling, eval_time: 11m}
      - alertname: RailwatchSpoolFilling
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, collector: hut 3}
            exp_annotations:
              summary: The spool of collector hut 3 of line east is filling
              description: It is 75% full. A full spool drops its oldest batches.
              runbook_url: docs/operate/runbook.md#railwatchspoolfilling
      - {alertname: RailwatchSpoolFilling, eval_time: 21m}

  - name: damage is not overflow
    interval: 1m
    input_series:
      - series: 'railwatch_collector_dropped_batches_total{line="east", collector="hut 3", reason="full"}'
        values: '0x19 600x30'
      - series: 'railwatch_collector_dropped_batches_total{line="east", collector="hut 3", reason="damaged"}'
        values: '0+1x50'
    alert_rule_test:
      - {alertname: RailwatchSpoolFull, eval_time: 19m}
      - alertname: RailwatchSpoolFull
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, line: east, collector: hut 3}
            exp_annotations:
              summary: Collector hut 3 of line east is losing samples
              description: Its full spool dropped about 600 batches in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchspoolfull
      - {alertname: RailwatchSpoolFull, eval_time: 40m}

  - name: damage found at start-up, before the first scrape, still counts
    interval: 1m
    input_series:
      - series: 'railwatch_collector_dropped_batches_total{job="c", instance="1", line="east", collector="hut 3", reason="damaged"}'
        values: '_x20 3x30'
      - series: 'railwatch_process_start_time_seconds{job="c", instance="1"}'
        values: '_x20 1190x30'
      - series: 'railwatch_collector_dropped_batches_total{job="c", instance="2", line="east", collector="hut 3", reason="damaged"}'
        values: '0x50'
    alert_rule_test:
      - {alertname: RailwatchSpoolDamaged, eval_time: 19m}
      - alertname: RailwatchSpoolDamaged
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, collector: hut 3}
            exp_annotations:
              summary: The spool of collector hut 3 of line east is damaged
              description: About 3 batches could not be read back in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchspooldamaged
      - {alertname: RailwatchSpoolDamaged, eval_time: 40m}

  - name: old dead letters are history, and a new one is news
    interval: 1m
    input_series:
      - series: 'railwatch_worker_dead_letters_total{job="w", instance="1", line="east", reason="malformed"}'
        values: '7x19 8x30'
      - series: 'railwatch_process_start_time_seconds{job="w", instance="1"}'
        values: '-86400x50'
    alert_rule_test:
      - {alertname: RailwatchDeadLetters, eval_time: 19m}
      - alertname: RailwatchDeadLetters
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, reason: malformed}
            exp_annotations:
              summary: Line east has dead letters (malformed)
              description: About 1 message(s) went to railwatch.east.dead-letters in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchdeadletters
      - {alertname: RailwatchDeadLetters, eval_time: 40m}

  - name: a worker returns after the retention time
    interval: 1m
    input_series:
      - series: 'railwatch_worker_expired_batches_total{job="w", instance="1", line="east"}'
        values: '0x19 900x30'
    alert_rule_test:
      - {alertname: RailwatchSamplesExpired, eval_time: 19m}
      - alertname: RailwatchSamplesExpired
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, line: east}
            exp_annotations:
              summary: Samples of line east expired unread
              description: Kafka deleted about 900 batches before a worker read them.
              runbook_url: docs/operate/runbook.md#railwatchsamplesexpired
      - {alertname: RailwatchSamplesExpired, eval_time: 40m}

  - name: a reader is older than the workers
    interval: 1m
    input_series:
      - series: 'railwatch_results_unreadable_total{job="railwatch-alerts", instance="1", line="east"}'
        values: '0x19 50x30'
    alert_rule_test:
      - {alertname: RailwatchResultsUnreadable, eval_time: 19m}
      - alertname: RailwatchResultsUnreadable
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, job: railwatch-alerts, line: east}
            exp_annotations:
              summary: railwatch-alerts cannot read results of line east
              description: It skipped about 50 in 15 minutes, so faults may go unreported.
              runbook_url: docs/operate/runbook.md#railwatchresultsunreadable
      - {alertname: RailwatchResultsUnreadable, eval_time: 40m}

  - name: the alerts service was away for over a week
    interval: 1m
    input_series:
      - series: 'railwatch_results_expired_total{job="railwatch-alerts", instance="1", line="east"}'
        values: '0x19 50x30'
    alert_rule_test:
      - {alertname: RailwatchResultsExpired, eval_time: 19m}
      - alertname: RailwatchResultsExpired
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: critical, job: railwatch-alerts, line: east}
            exp_annotations:
              summary: Results of line east expired before railwatch-alerts read them
              description: Kafka deleted about 50, and their faults were not reported.
              runbook_url: docs/operate/runbook.md#railwatchresultsexpired
      - {alertname: RailwatchResultsExpired, eval_time: 40m}

  - name: the alerts service lacks a section, and repeats are no cause
    interval: 1m
    input_series:
      - series: 'railwatch_alerts_results_total{job="railwatch-alerts", instance="1", outcome="unknown_channel"}'
        values: '0x19 50x30'
      - series: 'railwatch_alerts_results_total{job="railwatch-alerts", instance="1", outcome="repeat"}'
        values: '0+9x50'
    alert_rule_test:
      - {alertname: RailwatchResultsUnknown, eval_time: 19m}
      - alertname: RailwatchResultsUnknown
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-alerts}
            exp_annotations:
              summary: railwatch-alerts gets results of channels that it does not know
              description: It set about 50 aside in 15 minutes, so their faults reach nobody.
              runbook_url: docs/operate/runbook.md#railwatchresultsunknown
      - {alertname: RailwatchResultsUnknown, eval_time: 40m}

  - name: the metrics service lacks a section, and repeats are no cause
    interval: 1m
    input_series:
      - series: 'railwatch_metrics_results_total{job="railwatch-metrics", instance="1", outcome="unknown_channel"}'
        values: '0x19 50x30'
      - series: 'railwatch_metrics_results_total{job="railwatch-metrics", instance="1", outcome="repeat"}'
        values: '0+9x50'
    alert_rule_test:
      - {alertname: RailwatchResultsUnknown, eval_time: 19m}
      - alertname: RailwatchResultsUnknown
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-metrics}
            exp_annotations:
              summary: railwatch-metrics gets results of channels that it does not know
              description: It set about 50 aside in 15 minutes, so their faults reach nobody.
              runbook_url: docs/operate/runbook.md#railwatchresultsunknown
      - {alertname: RailwatchResultsUnknown, eval_time: 40m}

  - name: the history's disk is full
    interval: 1m
    input_series:
      - series: 'railwatch_history_dropped_rows_total{job="railwatch-alerts", instance="1"}'
        values: '0x19 50x30'
    alert_rule_test:
      - {alertname: RailwatchHistoryDropped, eval_time: 19m}
      - alertname: RailwatchHistoryDropped
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-alerts}
            exp_annotations:
              summary: railwatch-alerts is losing history
              description: About 50 rows could not be written in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchhistorydropped
      - {alertname: RailwatchHistoryDropped, eval_time: 40m}

  - name: a bad file is refused until it is mended
    interval: 1m
    input_series:
      - series: 'railwatch_config_refused{job="railwatch-alerts", instance="1"}'
        values: '0x19 1x9 0x20'
    alert_rule_test:
      - {alertname: RailwatchConfigRefused, eval_time: 19m}
      - alertname: RailwatchConfigRefused
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-alerts, instance: "1"}
            exp_annotations:
              summary: railwatch-alerts at 1 refuses its changed configuration
              description: The old one stays in force, but a restart would fail.
              runbook_url: docs/operate/runbook.md#railwatchconfigrefused
      - {alertname: RailwatchConfigRefused, eval_time: 40m}

  - name: a queue that drains without failures is fine
    interval: 1m
    input_series:
      - series: 'railwatch_notifications_pending{target="alertmanager"}'
        values: '4x19 0x9'
      - series: 'railwatch_notification_failures_total{target="alertmanager"}'
        values: '0x9 6+6x9 60x9'
    alert_rule_test:
      - {alertname: RailwatchNotificationsStuck, eval_time: 9m}
      - {alertname: RailwatchNotificationsStuck, eval_time: 14m}
      - alertname: RailwatchNotificationsStuck
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, target: alertmanager}
            exp_annotations:
              summary: The alerts service cannot deliver to alertmanager
              description: 4 change(s) are waiting, and are sent once it answers.
              runbook_url: docs/operate/runbook.md#railwatchnotificationsstuck
      - {alertname: RailwatchNotificationsStuck, eval_time: 21m}

  - name: a bot's token is revoked
    interval: 1m
    input_series:
      - series: 'alertmanager_notifications_failed_total{job="railwatch-alertmanager", integration="telegram"}'
        values: '0x9 1+1x9 10x30'
      - series: 'alertmanager_notifications_failed_total{job="railwatch-alertmanager", integration="email"}'
        values: '0x50'
    alert_rule_test:
      - {alertname: RailwatchMessagesFailing, eval_time: 9m}
      - {alertname: RailwatchMessagesFailing, eval_time: 14m}
      - alertname: RailwatchMessagesFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, integration: telegram}
            exp_annotations:
              summary: Alertmanager cannot send by telegram
              description: Crews on this route may not be getting their alerts.
              runbook_url: docs/operate/runbook.md#railwatchmessagesfailing
      - {alertname: RailwatchMessagesFailing, eval_time: 40m}

  - name: a small disk runs low and then full, and a large one with a small share free is fine
    interval: 1m
    input_series:
      - series: 'railwatch_disk_size_bytes{job="railwatch-collector", instance="a:9471"}'
        values: '4294967296x10'
      - series: 'railwatch_disk_free_bytes{job="railwatch-collector", instance="a:9471"}'
        values: '2000000000x2 1073741824x7'
      - series: 'railwatch_disk_writable{job="railwatch-collector", instance="a:9471"}'
        values: '1x7 0x2'
      - series: 'railwatch_disk_size_bytes{instance="b"}'
        values: '1e12x10'
      - series: 'railwatch_disk_free_bytes{instance="b"}'
        values: '1e11x10'
    alert_rule_test:
      - {alertname: RailwatchDiskLow, eval_time: 2m}
      - alertname: RailwatchDiskLow
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: railwatch-collector, instance: 'a:9471'}
            exp_annotations:
              summary: The disk of railwatch-collector at a:9471 is low
              description: 1GiB are free for its data.
              runbook_url: docs/operate/runbook.md#railwatchdisklow
      - {alertname: RailwatchDiskFull, eval_time: 7m}
      - alertname: RailwatchDiskFull
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: railwatch-collector, instance: 'a:9471'}
            exp_annotations:
              summary: railwatch-collector at a:9471 cannot write to its disk
              description: It goes on in memory, which a restart would lose.
              runbook_url: docs/operate/runbook.md#railwatchdiskfull

  - name: a source reconnects, then stays away, and leaves a file out
    interval: 1m
    input_series:
      - series: 'railwatch_source_up{line="east", collector="hut", source="watch /in"}'
        values: '1 0 1 1 0x5'
      - series: 'railwatch_source_dropped_total{line="east", collector="hut", reason="bad_file"}'
        values: '0x19 1x20'
    alert_rule_test:
      - {alertname: RailwatchSourceDown, eval_time: 1m}
      - {alertname: RailwatchSourceDown, eval_time: 2m}
      - alertname: RailwatchSourceDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, line: east, collector: hut, source: watch /in}
            exp_annotations:
              summary: A source of collector hut of line east does not work
              description: watch /in is at fault, so some of its track is not being watched.
              runbook_url: docs/operate/runbook.md#railwatchsourcedown
      - {alertname: RailwatchInputDropped, eval_time: 19m}
      - alertname: RailwatchInputDropped
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, collector: hut, reason: bad_file}
            exp_annotations:
              summary: Collector hut of line east leaves input out (bad_file)
              description: About 1 reading(s), message(s) or file(s) were not judged in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchinputdropped
      - {alertname: RailwatchInputDropped, eval_time: 38m}

  - name: repeats after a restart are fine, but endless ones and a second source are not
    interval: 1m
    input_series:
      - series: 'railwatch_channel_dropped_batches_total{line="east", reason="repeat"}'
        values: '0 0 500x27 500+60x30'
      - series: 'railwatch_channel_dropped_batches_total{line="east", reason="second_source"}'
        values: '0x19 3x40'
    alert_rule_test:
      - {alertname: RailwatchBatchesNotJudged, eval_time: 5m}
      - alertname: RailwatchBatchesNotJudged
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, line: east, reason: second_source}
            exp_annotations:
              summary: Line east has batches that were not judged (second_source)
              description: About 3 came beside the live stream in 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchbatchesnotjudged
      - {alertname: RailwatchBatchesRepeating, eval_time: 20m}
      - alertname: RailwatchBatchesRepeating
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning, line: east}
            exp_annotations:
              summary: Line east keeps getting the same batches
              description: A restart repeats a few, but this has gone on for 15 minutes.
              runbook_url: docs/operate/runbook.md#railwatchbatchesrepeating
