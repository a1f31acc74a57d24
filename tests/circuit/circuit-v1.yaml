version: 1
carrier_hz: 720
feed_v: 7.5
filter: {capacitance_uf: 2.44}
feed_end: {cable_km: 4, bond_inductance_mh: null}
rails: {length_m: 450, min_ballast_ohm_km: 0.8}
receiver: {max_v: 1.1}
insulation_ohm: {receiver_cable: 2e4}
