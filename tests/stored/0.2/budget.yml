# A gr-spsa scenario. The keys are the flags of gr_spsa run --help, and paths are relative to this file.
format: 1
expect: 5
modem: 0.01
algorithm: adaptive
latency: 0
guard: 0
seed: 0
motion: [turn:20, drive.csv]
start: 0
duration: 0.02
eirp: 52
element-gt: -19
required: 2
range-km: 38000
array: cross.csv
carrier: 12e9
calibration: calibration.csv
rough: true
neighbour: [[60, 55]]
sensor-noise: 0.1
trials: 2
