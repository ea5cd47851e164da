# Five antennas on a circle, as on a KrakenSDR, follow one GPS satellite from a car, by its code.
# The level is IS-GPS-200's least for L1 C/A, -158.5 dBW, as the time-nuts list quotes it (October 2014), over an assumed
# 316 K: 45.1 dB-Hz. The other figures are assumed.
format: 1
listen: gps:27
carrier: 1575.42e6
sample-rate: 2.046e6
snr: -18
offset: 1200  # its Doppler shift
look: [120, 55]
array: circle:5
spacing: 0.45
motion: car
duration: 2
