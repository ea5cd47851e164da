id: spsa_spsa_terminal
label: SPSA Terminal
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(8, 8)
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: dwell
    label: Dwell (samples)
    dtype: int
    default: '1000'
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
-   id: codebook
    label: Codebook
    category: Tracker
    dtype: raw
    default: None
    hide: ${ 'part' if codebook is None else 'none' }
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
-   id: power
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
-   id: status
    domain: message
    optional: true
-   id: mute
    domain: message
    optional: true

asserts:
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ 1 <= dwell <= 10**9 or not "Dwell must be from 1 to 1e9 samples" }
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
        spsa.spsa_terminal(
            ${array},
            ${algorithm},
            sample_rate=${sample_rate},
            dwell=${dwell},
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
            codebook=${codebook},
        % if phase_bits() is not None:
            phase_bits=${phase_bits},
        % endif
            mount_deg=${mount_deg},
            attitude_delay_s=${attitude_delay_s},
            report_rate=${report_rate},
            **(${options}),
        )
    callbacks:
    - set_dwell(${dwell})

documentation: |-
    SPSA Beamformer, for a terminal that knows its satellite, mutes a transmitter, or is steered by Gpredict. Use it \
    in that block's place, behind a detector.

    If you only receive, and the strongest satellite will do, SPSA Controller is simpler. For a receiver that gives \
    only levels in dB, use SPSA Meter Terminal.

    power, command, attitude, weights: as SPSA Beamformer's.
    position: from SPSA Attitude Source, or dicts with latitude_deg, longitude_deg and altitude_m. It moves the \
    Satellite's site. A Satellite with no site waits for the first one.
    status: as SPSA Beamformer's, with the satellite that is asked for, handovers, and the cone in which it is \
    expected: expected_u, expected_v and within_deg.
    mute: connect it to a Mute block's set_mute, and start that block muted. It is True unless locked, when readings \
    stop, on a fault and at the end. This is no certification.

    Satellite: the ID of an SPSA Satellite or an SPSA Constellation, or None. It needs `attitude` or a Fixed Heading.
    Expected Within: how far the look angles and the attitude together may be out. Nothing outside that counts.
    Orbits Follow: the stream's clock from the orbit's start time, in a simulation; the host's, on a radio.
    Mute Beyond: transmit only while the pointing error is surely under this, or None for whenever locked.
    Await Modem: transmit only once `confirm` has come on `command`, after each lock.
    rotctld Port: serve Hamlib's protocol (4533 is usual), or None. It has no authentication, so leave the address on \
    loopback unless you trust the whole network.
    Fixed Heading: of an array that stands still, clockwise from true north, in place of `attitude`. Mount gives its \
    tilt.
    Heading: with Find It, the yaw may have any offset. The terminal searches the ring at the Satellite's elevation, \
    and `status` gives heading_offset_deg. For an array that stands still, give any Fixed Heading.
    Algorithm, Codebook, Phase Bits, Further Options: as SPSA Beamformer's.

    The dwell can change while running.

file_format: 1
