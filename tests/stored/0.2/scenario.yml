# A gr-spsa scenario. The keys are the flags of gr_spsa run --help, and paths are relative to this file.
format: 1
algorithm: adaptive
snr: -3
latency: 0
guard: 0
seed: 7
motion: ship
start: 0
duration: 0.02
array: 4x4
rain: 2
neighbour: [[60, 55]]
neighbour-power: [-6]
sensor-bias: 0.5
