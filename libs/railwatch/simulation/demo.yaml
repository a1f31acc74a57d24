# The demo line. Nothing on it is real: `simulation` at the end says what is played.
version: 1
line: demo
name: Demo line

crews:
  - {id: west, name: West crew}
  - {id: east, name: East crew}

sections:
  # The main track: eight tonal circuits, end to end. The east four share a supply.
  - id: T1
    start_km: 12.0
    end_km: 12.4
    crew: west
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 420, keying_hz: 8}}
      - {id: code, kind: alsn, settings: {carrier_hz: 50, traction: dc, coding: on_demand}}
  - id: T2
    start_km: 12.4
    end_km: 12.8
    crew: west
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 580, keying_hz: 12}}
      - {id: code, kind: alsn, settings: {carrier_hz: 50, traction: dc, coding: on_demand}}
  - id: T3
    start_km: 12.8
    end_km: 13.2
    crew: west
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 480, keying_hz: 8}}
  - id: T4
    start_km: 13.2
    end_km: 13.6
    crew: west
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 720, keying_hz: 12}}
      - {id: return, kind: traction, inputs: [1, 2], settings: {traction: dc}}
  - id: T5
    start_km: 13.6
    end_km: 14.0
    crew: east
    supply: East room
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 420, keying_hz: 8}}
  - id: T6
    start_km: 14.0
    end_km: 14.4
    crew: east
    supply: East room
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 780, keying_hz: 12}}
  - id: T7
    start_km: 14.4
    end_km: 14.8
    crew: east
    supply: East room
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 480, keying_hz: 8}}
  - id: T8
    start_km: 14.8
    end_km: 15.2
    crew: east
    supply: East room
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 5000, keying_hz: 12}}

  # The other track has one circuit of each further kind.
  - id: S1
    name: Phase-sensitive
    track: "2"
    start_km: 12.0
    end_km: 12.5
    crew: west
    channels:
      - {id: coils, kind: phase, inputs: [1, 2], settings: {carrier_hz: 25}}
      - {id: relay, kind: contact, settings: {role: track_relay}}
  - id: S2
    name: Coded
    track: "2"
    start_km: 12.5
    end_km: 13.3
    crew: west
    channels:
      - {id: relay-end, kind: coded, settings: {carrier_hz: 50}}
      - {id: cab-code, kind: alsen}
  - id: S3
    name: Frequency-shift
    track: "2"
    start_km: 13.3
    end_km: 14.0
    crew: east
    channels:
      - {id: receiver, kind: fsk, settings: {system: um71, carrier_hz: 1700}}
  - id: S4
    name: Logged
    track: "2"
    start_km: 14.0
    end_km: 14.6
    crew: east
    channels:
      - {id: logger, kind: level, settings: {min_level_v: 15, max_residual_v: 7}}

  # A loop whose rails are probed with chirps, and a sorting track.
  - id: L1
    name: West loop
    track: loop
    start_km: 12.6
    end_km: 13.6
    crew: west
    channels:
      - id: probe
        kind: probe
        # The calibration is the simulator's own shot with the 0.06 Ω shunt at the far end.
        settings: &probed {length_m: 1000, load_ohm: 140, calibration: probe-calibration.wav}
  - id: L2
    name: East loop
    track: loop
    start_km: 13.6
    end_km: 14.6
    crew: east
    channels:
      - {id: probe, kind: probe, settings: *probed}
  - id: Y1
    name: Sorting track
    track: yard
    start_km: 12.2
    end_km: 13.1
    crew: west
    channels:
      - {id: fill, kind: hump, settings: {length_m: 900}}

simulation:
  seed: 1
  trains: {first_s: 8, headway_s: 80, speed_kmh: 100, length_m: 200}
  faults:
    - {section: T2, channel: code, type: current_low}
    - {section: T3, channel: receiver, type: level_low, start_s: 5}
    - {section: T4, channel: return, type: harmonic_over_limit, start_s: 20}
    - {section: T6, channel: receiver, type: pulses_lost, start_s: 15}
    - {section: L2, channel: probe, type: break, start_s: 25}
    - {section: S3, channel: receiver, type: off_frequency, start_s: 10}
  causes:
    - {type: supply, supply: East room, start_s: 40, end_s: 48, share: 0.45}
  declines:
    - {section: T7, channel: receiver, days_to_limit: 45}
