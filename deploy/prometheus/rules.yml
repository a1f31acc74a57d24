# Alerts about the platform, for its operators. Faults of the track come from the alerts service.
# Each alert has a section in docs/operate/runbook.md, and a test in tests/deploy/rules_test.yml.
groups:
  - name: railwatch
    rules:
      # `increase` misses what a process counted before its first scrape, which is when it meets
      # a backlog. While the process is this young, its counters are read as they stand.
      - record: railwatch:recently_started
        expr: time() - railwatch_process_start_time_seconds < 15 * 60

      - alert: RailwatchServiceDown
        expr: up{job=~"railwatch-.+"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.job }} at {{ $labels.instance }} does not answer'
          description: Prometheus has not been able to scrape it for 2 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchservicedown'

      # A target that discovery no longer lists has no `up` series, so it is never down.
      - alert: RailwatchServiceMissing
        expr: |
          absent(up{job="railwatch-collector"})
          or absent(up{job="railwatch-worker"})
          or absent(up{job="railwatch-alerts"})
          or absent(up{job="railwatch-metrics"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No {{ $labels.job }} is known to Prometheus
          description: The job has had no target for 2 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchservicemissing'

      - alert: RailwatchLineWithoutWorker
        expr: |
          count by (line) (railwatch_channel_silent)
          unless sum by (line) (railwatch_worker_partitions) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Nothing analyses line {{ $labels.line }}
          description: No worker holds a partition of the line. Its samples wait in Kafka.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchlinewithoutworker'

      - alert: RailwatchWorkerLagging
        expr: |
          sum by (line) (railwatch_worker_lag_batches)
          / clamp_min(sum by (line) (railwatch_worker_channels), 1) > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The workers of line {{ $labels.line }} are behind
          description: '{{ $value | printf "%.0f" }} batches a channel are waiting, so faults are found late.'
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchworkerlagging'

      - alert: RailwatchResultsLagging
        expr: sum by (job, line) (railwatch_results_lag) > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} is behind on line {{ $labels.line }}'
          description: '{{ $value | printf "%.0f" }} results are waiting to be read.'
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchresultslagging'

      # One alert for a line, and none where the missing worker is the cause.
      - alert: RailwatchChannelsSilent
        expr: |
          sum by (line) (railwatch_channel_silent) > 0
          and sum by (line) (railwatch_worker_partitions) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Line {{ $labels.line }} has silent channels
          description: No result comes from {{ $value }} channel(s). Their track is not being watched.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchchannelssilent'

      - alert: RailwatchCollectorCutOff
        expr: railwatch_collector_broker_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Collector {{ $labels.collector }} of line {{ $labels.line }} cannot reach Kafka
          description: It goes on recording into its spool.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchcollectorcutoff'

      # A fast replay of files rests at a half.
      - alert: RailwatchSpoolFilling
        expr: railwatch_collector_spool_bytes / railwatch_collector_spool_limit_bytes > 0.6
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The spool of collector {{ $labels.collector }} of line {{ $labels.line }} is filling
          description: It is {{ $value | humanizePercentage }} full. A full spool drops its oldest batches.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchspoolfilling'

      - alert: RailwatchSpoolFull
        expr: |
          sum by (line, collector) (
            (railwatch_collector_dropped_batches_total{reason="full"} and on (job, instance) railwatch:recently_started)
            or increase(railwatch_collector_dropped_batches_total{reason="full"}[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: Collector {{ $labels.collector }} of line {{ $labels.line }} is losing samples
          description: Its full spool dropped about {{ $value | printf "%.0f" }} batches in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchspoolfull'

      - alert: RailwatchSpoolDamaged
        expr: |
          sum by (line, collector) (
            (railwatch_collector_dropped_batches_total{reason="damaged"} and on (job, instance) railwatch:recently_started)
            or increase(railwatch_collector_dropped_batches_total{reason="damaged"}[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: The spool of collector {{ $labels.collector }} of line {{ $labels.line }} is damaged
          description: About {{ $value | printf "%.0f" }} batches could not be read back in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchspooldamaged'

      - alert: RailwatchDiskLow
        expr: |
          railwatch_disk_free_bytes < 0.3 * railwatch_disk_size_bytes
          and railwatch_disk_free_bytes < 2 * 1024 ^ 3
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: 'The disk of {{ $labels.job }} at {{ $labels.instance }} is low'
          description: '{{ $value | humanize1024 }}B are free for its data.'
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchdisklow'

      - alert: RailwatchDiskFull
        expr: railwatch_disk_writable == 0
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.job }} at {{ $labels.instance }} cannot write to its disk'
          description: It goes on in memory, which a restart would lose.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchdiskfull'

      - alert: RailwatchSourceDown
        expr: railwatch_source_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A source of collector {{ $labels.collector }} of line {{ $labels.line }} does not work
          description: '{{ $labels.source }} is at fault, so some of its track is not being watched.'
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchsourcedown'

      - alert: RailwatchInputDropped
        expr: |
          sum by (line, collector, reason) (
            (railwatch_source_dropped_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_source_dropped_total[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Collector {{ $labels.collector }} of line {{ $labels.line }} leaves input out ({{ $labels.reason }})
          description: About {{ $value | printf "%.0f" }} reading(s), message(s) or file(s) were not judged in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchinputdropped'

      - alert: RailwatchBatchesNotJudged
        expr: |
          sum by (line, reason) (
            (railwatch_channel_dropped_batches_total{reason!="repeat"} and on (job, instance) railwatch:recently_started)
            or increase(railwatch_channel_dropped_batches_total{reason!="repeat"}[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Line {{ $labels.line }} has batches that were not judged ({{ $labels.reason }})
          description: About {{ $value | printf "%.0f" }} came beside the live stream in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchbatchesnotjudged'

      - alert: RailwatchBatchesRepeating
        expr: sum by (line) (increase(railwatch_channel_dropped_batches_total{reason="repeat"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Line {{ $labels.line }} keeps getting the same batches
          description: A restart repeats a few, but this has gone on for 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchbatchesrepeating'

      - alert: RailwatchDeadLetters
        expr: |
          sum by (line, reason) (
            (railwatch_worker_dead_letters_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_worker_dead_letters_total[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Line {{ $labels.line }} has dead letters ({{ $labels.reason }})
          description: About {{ $value | printf "%.0f" }} message(s) went to railwatch.{{ $labels.line }}.dead-letters in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchdeadletters'

      - alert: RailwatchSamplesExpired
        expr: |
          sum by (line) (
            (railwatch_worker_expired_batches_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_worker_expired_batches_total[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: Samples of line {{ $labels.line }} expired unread
          description: Kafka deleted about {{ $value | printf "%.0f" }} batches before a worker read them.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchsamplesexpired'

      - alert: RailwatchResultsUnreadable
        expr: |
          sum by (job, line) (
            (railwatch_results_unreadable_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_results_unreadable_total[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.job }} cannot read results of line {{ $labels.line }}'
          description: It skipped about {{ $value | printf "%.0f" }} in 15 minutes, so faults may go unreported.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchresultsunreadable'

      - alert: RailwatchResultsExpired
        expr: |
          sum by (job, line) (
            (railwatch_results_expired_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_results_expired_total[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: 'Results of line {{ $labels.line }} expired before {{ $labels.job }} read them'
          description: Kafka deleted about {{ $value | printf "%.0f" }}, and their faults were not reported.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchresultsexpired'

      - alert: RailwatchResultsUnknown
        expr: |
          sum by (job) (
            (railwatch_alerts_results_total{outcome="unknown_channel"} and on (job, instance) railwatch:recently_started)
            or increase(railwatch_alerts_results_total{outcome="unknown_channel"}[15m])
            or (railwatch_metrics_results_total{outcome="unknown_channel"} and on (job, instance) railwatch:recently_started)
            or increase(railwatch_metrics_results_total{outcome="unknown_channel"}[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} gets results of channels that it does not know'
          description: It set about {{ $value | printf "%.0f" }} aside in 15 minutes, so their faults reach nobody.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchresultsunknown'

      - alert: RailwatchHistoryDropped
        expr: |
          sum by (job) (
            (railwatch_history_dropped_rows_total and on (job, instance) railwatch:recently_started)
            or increase(railwatch_history_dropped_rows_total[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} is losing history'
          description: About {{ $value | printf "%.0f" }} rows could not be written in 15 minutes.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchhistorydropped'

      - alert: RailwatchConfigRefused
        expr: railwatch_config_refused == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} at {{ $labels.instance }} refuses its changed configuration'
          description: The old one stays in force, but a restart would fail.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchconfigrefused'

      - alert: RailwatchNotificationsStuck
        expr: |
          railwatch_notifications_pending > 0
          and increase(railwatch_notification_failures_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The alerts service cannot deliver to {{ $labels.target }}
          description: '{{ $value }} change(s) are waiting, and are sent once it answers.'
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchnotificationsstuck'

      - alert: RailwatchMessagesFailing
        expr: |
          sum by (integration) (
            increase(alertmanager_notifications_failed_total{job="railwatch-alertmanager"}[15m])
          ) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Alertmanager cannot send by {{ $labels.integration }}
          description: Crews on this route may not be getting their alerts.
          runbook_url: '{{ or $externalLabels.runbook "docs/operate/runbook.md" }}#railwatchmessagesfailing'
