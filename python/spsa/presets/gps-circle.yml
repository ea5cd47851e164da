# Five antennas on a circle, as on a KrakenSDR, follow one GPS satellite from a car, by its code.
# The EIRP, range, losses, gain and temperature are from the lecture note "GNSS Link and Receiver-Noise Analysis" at
# ael.cbnu.ac.kr. The other figures are assumed.
format: 1
listen: gps:27
look: [120, 50]
range-km: 21410
eirp: 26.25
carrier: 1575.42e6
losses: 4  # mostly polarisation
element-gt: -21  # 4 dBi and 316 K
sample-rate: 2.046e6
offset: 1200  # the Doppler shift
array: circle:5
spacing: 0.45
motion: car
duration: 2
