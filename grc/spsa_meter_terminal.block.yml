id: spsa_meter_terminal
label: SPSA Meter Terminal
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(8, 8)
-   id: rate_hz
    label: Reports a Second
    dtype: real
    default: '50'
-   id: lag_s
    label: Lag (s)
    dtype: raw
    default: None
-   id: measures
    label: Measures
    dtype: enum
    default: power
    options: [power, snr]
    option_labels: [Power, SNR]
-   id: satellite
    label: Satellite
    dtype: raw
    default: None
    hide: ${ 'part' if satellite is None else 'none' }
-   id: expect_deg
    label: Expected Within (deg)
    dtype: real
    default: '10'
    hide: part
-   id: host_clock
    label: Orbits Follow
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [The Stream's Clock, The Host's Clock]
    hide: ${ 'all' if satellite is None else 'part' }
-   id: mute_deg
    label: Mute Beyond (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if mute_deg is None else 'none' }
-   id: modem
    label: Await Modem
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if modem == 'True' else 'part' }
-   id: rotctld_port
    label: rotctld Port
    dtype: raw
    default: None
    hide: ${ 'part' if rotctld_port is None else 'none' }
-   id: rotctld_host
    label: rotctld Address
    dtype: string
    default: 127.0.0.1
    hide: ${ 'all' if rotctld_port is None else 'part' }
-   id: driver
    label: Driver
    category: Array
    dtype: raw
    default: None
    hide: ${ 'part' if driver is None else 'none' }
-   id: calibration
    label: Calibration
    category: Array
    dtype: raw
    default: None
    hide: part
-   id: steering_sign
    label: Steering Sign
    category: Array
    dtype: enum
    default: '1'
    options: ['1', '-1']
    hide: part
-   id: heading_deg
    label: Fixed Heading (deg)
    category: Attitude
    dtype: raw
    default: None
    hide: ${ 'part' if heading_deg is None else 'none' }
-   id: heading_known
    label: Heading
    category: Attitude
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [Known, Find It From the Satellite]
    hide: ${ 'part' if heading_known == 'True' else 'none' }
-   id: mount_deg
    label: Mount Roll, Pitch, Yaw (deg)
    category: Attitude
    dtype: real_vector
    default: (0, 0, 0)
    hide: part
-   id: attitude_delay_s
    label: Attitude Delay (s)
    category: Attitude
    dtype: real
    default: '0'
    hide: part
-   id: algorithm
    label: Algorithm
    category: Tracker
    dtype: string
    default: "'adaptive'"
    hide: ${ 'part' if algorithm == 'adaptive' else 'none' }
-   id: phase_bits
    label: Phase Bits
    category: Tracker
    dtype: raw
    default: None
    hide: ${ 'part' if phase_bits is None else 'none' }
-   id: options
    label: Further Options
    category: Tracker
    dtype: raw
    default: '{}'
    hide: ${ 'none' if options else 'part' }
-   id: seed
    label: Seed
    category: Tracker
    dtype: int
    default: '0'
    hide: part
-   id: report_rate
    label: Status Rate (Hz)
    category: Tracker
    dtype: real
    default: '50'
    hide: part

inputs:
-   id: level
    domain: message
-   id: command
    domain: message
    optional: true
-   id: attitude
    domain: message
    optional: true
-   id: position
    domain: message
    optional: true

outputs:
-   id: weights
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true
-   id: mute
    domain: message
    optional: true

asserts:
- ${ 1 <= rate_hz <= 1e4 or not "Reports a Second must be from 1 to 10,000" }
- ${ lag_s is None or 0 <= lag_s <= 10 or not "Lag must be None, or from 0 to 10 s" }
- ${ "Algorithm is not known. Use a name from SPSA Beamformer's list, or module:Class" and (':' in algorithm or algorithm in 'adaptive two-point one-point per-element conical-scan hierarchical random-probes step-track sweep fixed'.split()) }
- ${ 0 < expect_deg <= 180 or not "Expected Within must be above 0 and at most 180 degrees" }
- ${ mute_deg is None or 0 < mute_deg <= 90 or not "Mute Beyond must be None, or above 0 and at most 90 degrees" }
- ${ rotctld_port is None or 0 <= rotctld_port <= 65535 or not "rotctld Port must be None, or from 0 to 65535" }
- ${ len(mount_deg) == 3 or not "Mount needs a roll, a pitch and a yaw" }
- ${ abs(attitude_delay_s) <= 10 or not "Attitude Delay must be within 10 s" }
- ${ isinstance(options, dict) or not "Further Options must be a dict" }
- ${ phase_bits is None or phase_bits in range(1, 17) or not "Phase Bits must be None, or from 1 to 16" }
- ${ seed >= 0 or not "Seed cannot be negative" }
- ${ report_rate > 0 or not "Status Rate must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.meter_terminal(
            ${array},
            spsa.Meter(${rate_hz}, ${lag_s}, '${measures}'),
            ${algorithm},
            seed=${seed},
            satellite=${satellite},
            expect_deg=${expect_deg},
            mute_deg=${mute_deg},
            modem=${modem},
            heading_deg=${heading_deg},
            heading_known=${heading_known},
            host_clock=${host_clock},
            rotctld_port=${rotctld_port},
            rotctld_host=${rotctld_host},
            driver=${driver},
            calibration=${calibration},
            steering_sign=${steering_sign},
        % if phase_bits() is not None:
            phase_bits=${phase_bits},
        % endif
            mount_deg=${mount_deg},
            attitude_delay_s=${attitude_delay_s},
            report_rate=${report_rate},
            **(${options}),
        )

documentation: |-
    SPSA Terminal, for an array that has a level meter and no stream: a beacon receiver, an RSSI pin or a modem.

    Choose this block only if your receiver gives no samples. It needs no detector. With samples, SPSA Controller or \
    SPSA Terminal gets more readings, and locks sooner.

    level: a number of dB for each report, which is timed as it arrives; or a dict with level_db and time_s. NaN says \
    that the meter shows nothing.
    weights: for a simulated array to hold until the next. Real hardware takes a Driver.
    command, attitude, position, status, mute: as SPSA Terminal's. With attitudes, the beam is steered between reports.

    Lag: the time constant of the meter's smoothing, which is refined while it runs. With None it is measured.
    Measures: power includes the noise, at any offset in dB. A modem's SNR does not.
    Driver: a function of (phase_deg, on) that sets the array, or None. It, Calibration and Steering Sign are as SPSA \
    Driver Front End's.

    The other settings are SPSA Terminal's.

file_format: 1
