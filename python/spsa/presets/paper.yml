# The setting of figure 3 in Chen and Johansson, "SPSA-Based Successive Beamforming for Mobile Satellite Receivers with
# Phased Arrays" (arXiv 2104.09199): one sample a reading, on sub-arrays of 2x2, 4x4 and 8x8. The paper counts iterations
# and gives no sample rate; this one makes 200 of them.
format: 1
algorithm: one-point
array: 8x8
alpha: 20
beta: 15
snr: 20
signal: tone
dwell: 1
sample-rate: 1000
duration: 0.2
