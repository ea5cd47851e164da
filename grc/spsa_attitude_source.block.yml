id: spsa_attitude_source
label: Attitude Source
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: port
    label: Port
    dtype: string
    default: udp:10110
-   id: protocol
    label: Protocol
    dtype: enum
    default: nmea
    options: [nmea, mavlink]
    option_labels: [NMEA 0183, MAVLink]
-   id: baud
    label: Baud (serial only)
    dtype: int
    default: '4800'
    hide: part
-   id: invert
    label: Invert
    dtype: enum
    default: none
    options: [none, roll, pitch, both]
    option_labels: [Nothing, Roll, Pitch, Roll and pitch]
    option_attributes:
        axes: ['()', '("roll",)', '("pitch",)', '("roll", "pitch")']
    hide: part
-   id: patience_s
    label: Patience (s)
    dtype: real
    default: '5'
    hide: part

outputs:
-   id: attitude
    domain: message
-   id: position
    domain: message
    optional: true

asserts:
- ${ len(port) > 0 or not "Give a serial device or a UDP or TCP port" }
- ${ 50 <= baud <= 20000000 or not "Baud must be from 50 to 20,000,000" }
- ${ patience_s > 0 or not "Patience must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: spsa.attitude_source(${port}, "${protocol}", baud=${baud}, invert=${invert.axes}, patience_s=${patience_s})

documentation: |-
    The vehicle's attitude, live from its own sensor, for the attitude port of the SPSA Beamformer. It never transmits.

    attitude (out): a dict of the doubles roll_deg (starboard down), pitch_deg (bow up) and yaw_deg (clockwise from north).
    position (out): a dict of the doubles latitude_deg, longitude_deg and altitude_m, for the SPSA Terminal. It comes
    from NMEA's GGA and RMC, or MAVLink's GLOBAL_POSITION_INT.

    Port: a serial device such as /dev/ttyUSB0; udp:10110 on loopback; udp:0.0.0.0:14550 to hear the network; or
    tcp:HOST:10110 to connect to a server.
    Protocol: NMEA 0183 (PASHR, PSXN,23, VNYMR, VNYPR, PRDID, XDR, THS, HDT, HDG, HDM) or MAVLink's ATTITUDE.
    Invert: for a sensor whose signs are the other way.
    Patience: warn after so many seconds with no attitude.

file_format: 1
