# A tonal track circuit for `railwatch model --circuit`. Only `version` is required: every value
# here is the default. They are plausible for TRC3, but are not taken from a data sheet.
version: 1
carrier_hz: 480
feed_v: null                  # the generator's EMF; null chooses one that suits every mode
feed_tolerance_percent: 10
generator_ohm: 2
shunt_ohm: 0.06

filter:                       # R and C in series with a transformer's primary
  resistance_ohm: 7
  capacitance_uf: null        # null tunes it to the carrier
  inductance_mh: 20
  ratio: 1                    # primary over secondary
  coupling: 0.98

feed_end: &end
  als_capacitance_uf: 4
  cable_resistor_ohm: 100
  cable_km: 2
  cable_ohm_km: 47            # this and the next two are for the pair's loop
  cable_mh_km: 0.7
  cable_nf_km: 50
  box_ratio: 38               # cable side over rail side
  box_inductance_mh: 5000     # magnetising, on the cable side
  box_resistor_ohm: 0.3       # on the rail side, with the leads
  bond_inductance_mh: 2       # rail to rail; null where there is no impedance bond
  bond_resistance_ohm: 0.003

rails:
  length_m: 700
  min_ballast_ohm_km: 1
  max_ballast_ohm_km: 50
  impedance_factor: 1         # times the table of rail impedance
  earth_share: 0.5            # the part of the ballast's leakage that goes through the earth
  impedance_asymmetry_percent: 4    # (rail 1 - rail 2) / (rail 1 + rail 2)
  leakage_asymmetry_percent: 0

receiver_end:                 # the same keys; write here those that differ
  <<: *end

receiver:
  resistance_ohm: 140
  pick_up_v: 0.4
  release_v: 0.23
  max_v: null                 # from the section's adjustment table

# From each of an element's terminals to earth, as in {feed_cable: 20000}; 100 MOhm if absent.
insulation_ohm: {}
