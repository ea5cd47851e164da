# A multirotor with a small, light array, under the satellite of ku-car. It has no room for the gain that the whole
# transponder needs, so it takes a narrow carrier. The satellite, site and carrier are as there; the rest is assumed.
format: 1
satellite: geo:101W
site: [29.71, -82.43]
eirp: 45  # a fifth of the transponder's power
carrier: 12.45e9
sample-rate: 1e6
element-gt: -19.1
required: 1
array: 8x8
phase-bits: 6
motion: drone
expect: 10  # the autopilot's attitude, and the slot's look angles
mute: 3
duration: 10
