# Routing for Railwatch, for Alertmanager 0.25 or later. See docs/operate/alerts.md.
#
# As shipped it sends nothing: no line is called `your-line`, and the operators have no address.
# Put in your lines, crews and addresses, then run `amtool check-config alertmanager.yml`.

global:
  smtp_smarthost: mail.example.org:587
  smtp_from: railwatch@example.org
  # smtp_auth_username: railwatch
  # smtp_auth_password_file: /run/secrets/smtp_password

templates:
  - railwatch.tmpl

route:
  # Whatever no crew claims goes to the operators, so a new crew's alerts are not lost.
  receiver: operators
  group_by: [alertname, line, crew]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    # Faults of the data, and Prometheus' alerts about Railwatch itself.
    - matchers: [alertname != TrackFault]
      receiver: operators
    - matchers: [line = your-line]
      routes:
        # The dispatcher gets all of the line's faults, beside the crew.
        - receiver: your-line-dispatcher
          continue: true
        - matchers: [crew = east]
          receiver: your-line-east
        - matchers: [crew = west]
          receiver: your-line-west
        - receiver: operators

inhibit_rules:
  # The alerts service reports a dead collector once. Prometheus need not repeat it.
  - source_matchers: [alertname = DataFault, type = silent]
    target_matchers: [alertname = RailwatchChannelsSilent]
    equal: [line]
  - source_matchers: [alertname = DataFault, type = silent]
    target_matchers: [alertname = RailwatchServiceDown, job = railwatch-collector]
    equal: [line]

receivers:
  - name: your-line-east
    telegram_configs:
      - &telegram
        # From Alertmanager 0.26, use `bot_token_file` and keep the token out of this file.
        bot_token: replace-me
        chat_id: -1001
        parse_mode: HTML
        message: '{{ template "railwatch.telegram" . }}'
        send_resolved: true

  - name: your-line-west
    email_configs:
      - &email
        to: west@example.org
        headers:
          Subject: '{{ template "railwatch.subject" . }}'
        text: '{{ template "railwatch.email.text" . }}'
        html: '{{ template "railwatch.email.html" . }}'
        send_resolved: true

  - name: your-line-dispatcher
    # Alertmanager's own JSON. Each alert's annotations hold the whole message.
    webhook_configs:
      - url: https://dispatch.example.org/railwatch
    # A chat's incoming webhook in Slack's format.
    slack_configs:
      - api_url: https://chat.example.org/hooks/replace-me
        title: '{{ template "railwatch.headline" . }}'
        title_link: '{{ .CommonAnnotations.page }}'
        text: '{{ template "railwatch.webhook" . }}'
        fallback: '{{ template "railwatch.headline" . }}'
        send_resolved: true

  - name: operators
    # telegram_configs: [{<<: *telegram, chat_id: -1002}]
    # email_configs: [{<<: *email, to: operators@example.org}]
