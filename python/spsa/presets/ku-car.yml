# A car under a geostationary Ku-band satellite.
# The satellite, site, EIRP, carrier and bandwidth are those of Couch's example SA8-1, as linkbudget/test_cli.py of
# github.com/igorauad/link-budget gives it. The other figures are assumed.
format: 1
satellite: geo:101W
site: [29.71, -82.43]
eirp: 52
carrier: 12.45e9
sample-rate: 24e6
element-gt: -19.1  # 5 dBi and 257 K
required: 1  # about what QPSK at rate 1/2 needs
array: 16x16
motion: car
dwell: 24000  # 1 ms
duration: 2
