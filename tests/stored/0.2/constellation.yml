# A gr-spsa scenario. The keys are the flags of gr_spsa run --help, and paths are relative to this file.
format: 1
algorithm: [two-point, fixed]
option: [b_deg=5]
snr: -8
latency: 0
guard: 0
seed: 0
motion: car
start: 0
duration: 0.02
constellation: orbits.tle
site: [48.1, 11.6]
time: 2025-01-01T12:00Z
array: 2x2
trials: 2
