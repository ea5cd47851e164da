# A ship in the North Sea under a low Ku-band constellation. Choose the sea state with --motion ship:N.
# The EIRP is 0.8 dB under what 47 CFR 25.208(b) allows from 550 km overhead: -116 dBW/m² in 1 MHz, within 10.7 to
# 11.7 GHz. The orbits are made up: those of 72 planes of 22, at 550 km and 53°, that pass within 20 minutes. The other
# figures are assumed.
format: 1
constellation: ship-leo.tle
site: [54.5, 4]
time: 2025-01-01T12:00:00Z
min-elevation: 35
eirp: 9
carrier: 11.325e9
sample-rate: 1e6
element-gt: -19.1
required: 4  # about what QPSK at rate 3/4 needs
array: 16x16
motion: ship:4
mute: 1
duration: 10
