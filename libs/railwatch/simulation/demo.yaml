# The demo line. Nothing on it is real: `simulation` at the end says what is played.
version: 1
line: demo
name: Demo line

crews:
  - {id: west, name: West crew}
  - {id: east, name: East crew}

sections:
  # The main track: eight tonal circuits, end to end.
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
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 420, keying_hz: 8}}
  - id: T6
    start_km: 14.0
    end_km: 14.4
    crew: east
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 780, keying_hz: 12}}
  - id: T7
    start_km: 14.4
    end_km: 14.8
    crew: east
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 480, keying_hz: 8}}
  - id: T8
    start_km: 14.8
    end_km: 15.2
    crew: east
    channels:
      - {id: receiver, kind: trc, settings: {carrier_hz: 5000, keying_hz: 12}}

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
  declines:
    - {section: T7, channel: receiver, days_to_limit: 45}
