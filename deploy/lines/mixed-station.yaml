# yaml-language-server: $schema=../../schemas/line.schema.json
# An invented station of 40 circuits, with every kind of source. docs/operate/sources.md runs it.
#
#   relay-room  a 12-input card on --stdin, and the installed logger on --modbus
#   office      two recorders' files on --watch, the east throat's logger on --mqtt, and the
#               sidings' log on --readings
version: 1
line: mixed
name: Mixed station

crews:
  - {id: station, name: Station crew, language: uk}
  - {id: block, name: Block crew}

simulation:
  trains: {first_s: 5, headway_s: 300, speed_kmh: 100, length_m: 300}

sections:
  # West: coded automatic block, with ALS-EN on the last block of track 1.
  - id: 2НУП
    track: "1"
    start_km: 200.00
    end_km: 201.20
    crew: block
    supply: west-block
    channels:
      - {id: relay-end, kind: coded, collector: office, watch: "west-*", inputs: 1, scale: 20,
         settings: {carrier_hz: 25, transmitter: kpt7}}
  - id: 1НУП
    track: "1"
    start_km: 201.20
    end_km: 202.40
    crew: block
    supply: west-block
    channels:
      - {id: relay-end, kind: coded, collector: office, watch: "west-*", inputs: 2, scale: 20,
         settings: {carrier_hz: 25, transmitter: kpt5}}
      - {id: als-en, kind: alsen, collector: office, watch: "west-*", inputs: 5, scale: 50}
  - id: 2ЧУП
    track: "2"
    start_km: 200.00
    end_km: 201.20
    crew: block
    supply: west-block
    channels:
      - {id: relay-end, kind: coded, collector: office, watch: "west-*", inputs: 3, scale: 20,
         settings: {carrier_hz: 25, transmitter: kpt7}}
  - id: 1ЧУП
    track: "2"
    start_km: 201.20
    end_km: 202.40
    crew: block
    supply: west-block
    channels:
      - {id: relay-end, kind: coded, collector: office, watch: "west-*", inputs: 4, scale: 20,
         settings: {carrier_hz: 25, transmitter: kpt5}}

  # The west throat: 25 Hz phase-sensitive circuits, with both coils on the card.
  - id: НАП
    track: "1"
    start_km: 202.40
    end_km: 202.60
    crew: station
    supply: relay-room
    channels:
      - {id: coils, kind: phase, collector: relay-room, inputs: [1, 2], scale: [100, 250],
         settings: {carrier_hz: 25}}
  - id: 1СП
    track: "1"
    start_km: 202.60
    end_km: 202.80
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: coils, kind: phase, collector: relay-room, inputs: [3, 4], scale: [100, 250],
         settings: {carrier_hz: 25}}
  - id: ЧАП
    track: "2"
    start_km: 202.40
    end_km: 202.60
    crew: station
    supply: relay-room
    channels:
      - {id: coils, kind: phase, collector: relay-room, inputs: [5, 6], scale: [100, 250],
         settings: {carrier_hz: 25}}
  - id: 2СП
    track: "2"
    start_km: 202.60
    end_km: 202.80
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: coils, kind: phase, collector: relay-room, inputs: [7, 8], scale: [100, 250],
         settings: {carrier_hz: 25}}

  # The middle: the installed logger reads each relay's voltage and its contact.
  - id: 3СП
    track: "1"
    start_km: 202.80
    end_km: 202.95
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 0, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 0}}
      - {id: feeder, kind: contact, collector: relay-room, modbus: {table: coil, address: 12},
         settings: {role: supply}}
  - id: 5СП
    track: "1"
    start_km: 202.95
    end_km: 203.10
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 1, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 1}}
  - id: 1АП
    track: "1"
    start_km: 203.10
    end_km: 203.25
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 2, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 2}}
  - id: 1П
    track: "1"
    start_km: 203.25
    end_km: 203.65
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 3, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 3}}
  - id: 1БП
    track: "1"
    start_km: 203.65
    end_km: 203.80
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 4, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 4}}
  - id: 7СП
    track: "1"
    start_km: 203.80
    end_km: 203.95
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 5, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 5}}
  - id: 4СП
    track: "2"
    start_km: 202.80
    end_km: 202.95
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 6, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 6}}
  - id: 6СП
    track: "2"
    start_km: 202.95
    end_km: 203.10
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 7, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 7}}
  - id: 2АП
    track: "2"
    start_km: 203.10
    end_km: 203.25
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 8, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 8}}
  - id: 2П
    track: "2"
    start_km: 203.25
    end_km: 203.65
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 9, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 9}}
  - id: 2БП
    track: "2"
    start_km: 203.65
    end_km: 203.80
    crew: station
    supply: relay-room
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 10, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 10}}
  - id: 8СП
    track: "2"
    start_km: 203.80
    end_km: 203.95
    crew: station
    supply: relay-room
    junction: true
    channels:
      - {id: level, kind: level, collector: relay-room,
         modbus: {address: 11, scale: 0.01},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7}}
      - {id: relay, kind: contact, collector: relay-room, modbus: {table: coil, address: 11}}

  # The east throat: a newer logger publishes each circuit on change, and each minute.
  - id: 9СП
    track: "1"
    start_km: 203.95
    end_km: 204.10
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/9, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 11СП
    track: "1"
    start_km: 204.10
    end_km: 204.25
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/11, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 13СП
    track: "1"
    start_km: 204.25
    end_km: 204.40
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/13, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 15СП
    track: "1"
    start_km: 204.40
    end_km: 204.55
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/15, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 10СП
    track: "2"
    start_km: 203.95
    end_km: 204.10
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/10, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 12СП
    track: "2"
    start_km: 204.10
    end_km: 204.25
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/12, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 14СП
    track: "2"
    start_km: 204.25
    end_km: 204.40
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/14, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}
  - id: 16СП
    track: "2"
    start_km: 204.40
    end_km: 204.55
    crew: station
    supply: east-cabinet
    junction: true
    channels:
      - {id: level, kind: level, collector: office,
         mqtt: {topic: mixed/east/16, field: volts, time_field: time},
         settings: {min_level_v: 15, max_level_v: 40, max_residual_v: 7, heartbeat_s: 60}}

  # East: tonal circuits on the card, and then UM71 on a recorder of its own.
  - id: 1НВП
    track: "1"
    start_km: 204.55
    end_km: 205.15
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: trc, collector: relay-room, inputs: 9, scale: 5,
         settings: {carrier_hz: 480, keying_hz: 8}}
  - id: 2НВП
    track: "1"
    start_km: 205.15
    end_km: 205.75
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: trc, collector: relay-room, inputs: 10, scale: 5,
         settings: {carrier_hz: 580, keying_hz: 12}}
  - id: 1ЧВП
    track: "2"
    start_km: 204.55
    end_km: 205.15
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: trc, collector: relay-room, inputs: 11, scale: 5,
         settings: {carrier_hz: 420, keying_hz: 12}}
  - id: 2ЧВП
    track: "2"
    start_km: 205.15
    end_km: 205.75
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: trc, collector: relay-room, inputs: 12, scale: 5,
         settings: {carrier_hz: 720, keying_hz: 8}}
  - id: 3НВП
    track: "1"
    start_km: 205.75
    end_km: 206.65
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: fsk, collector: office, watch: "east-*", inputs: 1, scale: 5,
         settings: {system: um71, carrier_hz: 1700}}
  - id: 4НВП
    track: "1"
    start_km: 206.65
    end_km: 207.55
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: fsk, collector: office, watch: "east-*", inputs: 2, scale: 5,
         settings: {system: um71, carrier_hz: 2300}}
  - id: 3ЧВП
    track: "2"
    start_km: 205.75
    end_km: 206.65
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: fsk, collector: office, watch: "east-*", inputs: 3, scale: 5,
         settings: {system: um71, carrier_hz: 2000}}
  - id: 4ЧВП
    track: "2"
    start_km: 206.65
    end_km: 207.55
    crew: block
    supply: east-block
    channels:
      - {id: receiver, kind: fsk, collector: office, watch: "east-*", inputs: 4, scale: 5,
         settings: {system: um71, carrier_hz: 2600}}

  # Sidings: DC circuits, logged as a current.
  - id: 3П
    track: "3"
    start_km: 203.20
    end_km: 203.80
    crew: station
    supply: battery
    stabling: true
    channels:
      - {id: current, kind: level, collector: office,
         settings: {min_level_a: 0.135, max_level_a: 0.4, max_residual_a: 0.055, heartbeat_s: 600}}
  - id: 4П
    track: "4"
    start_km: 203.20
    end_km: 203.80
    crew: station
    supply: battery
    stabling: true
    channels:
      - {id: current, kind: level, collector: office,
         settings: {min_level_a: 0.135, max_level_a: 0.4, max_residual_a: 0.055, heartbeat_s: 600}}
  - id: 5П
    track: "5"
    start_km: 203.20
    end_km: 203.80
    crew: station
    supply: battery
    stabling: true
    channels:
      - {id: current, kind: level, collector: office,
         settings: {min_level_a: 0.135, max_level_a: 0.4, max_residual_a: 0.055, heartbeat_s: 600}}
  - id: 6П
    track: "6"
    start_km: 203.20
    end_km: 203.80
    crew: station
    supply: battery
    stabling: true
    channels:
      - {id: current, kind: level, collector: office,
         settings: {min_level_a: 0.135, max_level_a: 0.4, max_residual_a: 0.055, heartbeat_s: 600}}
