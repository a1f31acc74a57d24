# yaml-language-server: $schema=../../schemas/line.schema.json
# A station with one four-input recorder. Copy it, and check the copy with `railwatch check`.
version: 1
line: example
name: Example station

crews:
  - id: signalling-1
    name: Signalling crew 1
    language: uk

sections:
  - id: 1П
    start_km: 104.20
    end_km: 104.95
    crew: signalling-1
    channels:
      - id: receiver
        kind: trc
        collector: relay-room
        inputs: 1
        scale: 5.0 # volts at the recorder's full scale
        settings:
          carrier_hz: 480
          keying_hz: 8
          max_level_v: 1.3 # from the section's adjustment table
      - id: code
        kind: alsn
        collector: relay-room
        inputs: 2
        scale: 50.0 # amperes at the recorder's full scale
        settings:
          carrier_hz: 25
          traction: ac
          coding: on_demand

  - id: 3-5СП
    start_km: 104.95
    end_km: 105.10
    crew: signalling-1
    junction: true
    channels:
      - id: receiver
        kind: trc
        collector: relay-room
        inputs: 3
        scale: 5.0
        settings: {carrier_hz: 580, keying_hz: 12}

  - id: ЧАП
    name: Approach
    start_km: 105.10
    end_km: 106.00
    crew: signalling-1
    channels:
      - id: receiver
        kind: trc
        collector: relay-room
        inputs: 4
        scale: 5.0
        settings: {carrier_hz: 420, keying_hz: 8}
