id: spsa_spsa_beamformer
label: SPSA Beamformer
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: rows
    label: Rows
    dtype: int
    default: '8'
    hide: ${ 'none' if not array else 'all' }
-   id: cols
    label: Columns
    dtype: int
    default: '8'
    hide: ${ 'none' if not array else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'part' if not array else 'all' }
-   id: array
    label: Array Variable
    dtype: raw
    default: None
    hide: ${ 'none' if array else 'part' }
-   id: algorithm
    label: Algorithm
    dtype: string
    default: "'adaptive'"
    options: ["'adaptive'", "'two-point'", "'one-point'", "'per-element'", "'conical-scan'", "'hierarchical'", "'random-probes'", "'step-track'", "'sweep'", "'fixed'"]
    option_labels: [Adaptive, Two-Point SPSA, One-Point SPSA, Per-Element, Conical Scan, Hierarchical Search, Random Probes, Step Track, Sweep, Fixed]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: dwell
    label: Dwell (samples)
    dtype: int
    default: '1000'
-   id: direction
    label: Start Direction (u, v)
    dtype: raw
    default: None
    hide: ${ 'part' if direction is None else 'none' }
-   id: codebook
    label: Codebook
    dtype: raw
    default: None
    hide: ${ 'part' if codebook is None else 'none' }
-   id: phase_bits
    label: Phase Bits
    dtype: raw
    default: None
    hide: ${ 'part' if phase_bits is None else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: switchable  # changes nothing, and stays for the flowgraphs that set it
    label: Elements Switch Off
    category: Algorithm
    dtype: bool
    default: 'True'
    hide: all
-   id: subarrays
    label: Sub-Arrays
    category: Algorithm
    dtype: raw
    default: None
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: a
    label: Step a
    category: Algorithm
    dtype: real
    default: 8e-6
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: zeta
    label: Step Offset zeta
    category: Algorithm
    dtype: real
    default: '0.602'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: xi
    label: Step Decay xi
    category: Algorithm
    dtype: real
    default: '0.602'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: b_deg
    label: Perturbation b (deg)
    category: Algorithm
    dtype: real
    default: '10'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: omega
    label: Perturbation Decay Omega
    category: Algorithm
    dtype: real
    default: '0.101'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: epsilon
    label: Stop Threshold epsilon
    category: Algorithm
    dtype: real
    default: '0'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: min_step
    label: Least Step
    category: Algorithm
    dtype: real
    default: '0'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: subarray_exponent
    label: Sub-Array Exponent
    category: Algorithm
    dtype: real
    default: '2.5'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: reference_power
    label: Reference Power
    category: Algorithm
    dtype: raw
    default: '1.0'
    hide: ${ 'part' if algorithm in ('two-point', 'one-point') else 'all' }
-   id: options
    label: Further Options
    category: Algorithm
    dtype: raw
    default: '{}'
    hide: ${ 'none' if options else 'part' }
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
-   id: report_rate
    label: Status Rate (Hz)
    category: Loop
    dtype: real
    default: '50'
    hide: part
-   id: patience_s
    label: Patience (s)
    category: Loop
    dtype: real
    default: '3'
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

outputs:
-   id: weights
    domain: message
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= rows <= 128 and 1 <= cols <= 128 or not "Rows and Columns must be from 1 to 128" }
- ${ 0.01 <= spacing <= 10 or not "Spacing must be from 0.01 to 10 wavelengths" }
- ${ "Algorithm is not known. Choose one from the list, or type a variable's name or module:Class" and (':' in algorithm or algorithm in 'adaptive two-point one-point per-element conical-scan hierarchical random-probes step-track sweep fixed'.split()) }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ 1 <= dwell <= 10**9 or not "Dwell must be from 1 to 1e9 samples" }
- ${ direction is None or len(direction) == 2 and abs(complex(*direction)) <= 1 or not "Start Direction must be None, or (u, v) inside the unit circle" }
- ${ phase_bits is None or phase_bits in range(1, 17) or not "Phase Bits must be None, or from 1 to 16" }
- ${ seed >= 0 or not "Seed cannot be negative" }
- ${ a > 0 and 0 < b_deg <= 90 or not "Step a must be above 0, and Perturbation b from 0 to 90 degrees" }
- ${ min(zeta, xi, omega, epsilon, min_step, subarray_exponent) >= 0 or not "The paper's constants cannot be negative" }
- ${ reference_power == 'measure' or reference_power > 0 or not "Reference Power must be above 0, or 'measure'" }
- ${ isinstance(options, dict) or not "Further Options must be a dict" }
- ${ len(mount_deg) == 3 or not "Mount needs a roll, a pitch and a yaw" }
- ${ abs(attitude_delay_s) <= 10 or not "Attitude Delay must be within 10 s" }
- ${ report_rate > 0 and patience_s > 0 or not "Status Rate and Patience must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        <%
            names = 'subarrays a zeta xi b_deg omega epsilon min_step subarray_exponent reference_power'.split()
            constants = ', '.join(f'{name!r}: {context[name]}' for name in names)
        %>\
        spsa.spsa_beamformer(
            ${array if array() else f'spsa.PlanarArray({rows}, {cols}, {spacing})'},
            ${algorithm},
            sample_rate=${sample_rate},
            dwell=${dwell},
            seed=${seed},
            direction=${direction},
            codebook=${codebook},
        % if phase_bits() is not None:
            phase_bits=${phase_bits},
        % endif
            mount_deg=${mount_deg},
            attitude_delay_s=${attitude_delay_s},
            report_rate=${report_rate},
            patience_s=${patience_s},
        ## An algorithm that comes from a variable is known only when the flowgraph runs.
        % if algorithm() in ('two-point', 'one-point') or no_quotes(str(algorithm)) != algorithm():
            **({${constants}} if (${algorithm}) in ('two-point', 'one-point') else {}),
        % endif
            **(${options}),
        )
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        <%
            names = 'subarrays a zeta xi b_deg omega epsilon min_step subarray_exponent reference_power'.split()
            constants = ', '.join(f'{name!r}: {context[name]}' for name in names)
        %>\
        self.${id}.set_algorithm(
            ${algorithm},
        ## An algorithm that comes from a variable is known only when the flowgraph runs.
        % if algorithm() in ('two-point', 'one-point') or no_quotes(str(algorithm)) != algorithm():
            **({${constants}} if (${algorithm}) in ('two-point', 'one-point') else {}),
        % endif
            **(${options}),
        )
    - set_dwell(${dwell})
    - |-
        if (${direction}) is not None:
            self.${id}.set_direction(*(${direction}))

documentation: |-
    Finds and follows a satellite from a detector's readings. Give it the front end's array and sample rate.

    Choose this block if you only receive, and want a separate detector. SPSA Controller has the detector built in. \
    SPSA Terminal also expects a satellite and mutes a transmitter. SPSA Meter Terminal takes levels in dB.

    power: readings from a detector.
    command: a dict with any of reset, u and v, dwell, algorithm, options, expect (u, v, within_deg), reject and \
    confirm; or one such pair, as the QT GUI message widgets send; or a key alone.
    attitude: roll_deg, pitch_deg and yaw_deg from an inertial sensor, with an optional time_s.
    weights: the probes, for the front end's port of that name.
    status: time_s, state (acquiring, locked or coasting), u, v, snr_db, frequency_hz, azimuth_deg, elevation_deg, \
    error_deg, phase_loss_db, transmit, reason (why it is not locked or may not transmit), evidence, readings, lost, \
    the array, and the latest probe's power and weights.

    Rows lie along x (forward, on a roof) and Columns along y (left). An SPSA Array in Array Variable takes their \
    place.
    Algorithm: choose one, or type a variable's name, or module:Class for a Tracker of your own.
    Dwell: the samples in one reading.
    Start Direction: direction cosines to search from, or None.
    Codebook: a spsa.Codebook, for an array that selects among stored beams, or None.
    Phase Bits: of the array's phase shifters, or None for exact ones. Adaptive makes use of it.
    Sub-Arrays: (rows, cols, iterations) of each stage, as in [(2, 2, 6), (4, 4, 6)]. None doubles from 2x2, and [] \
    starts on the full array.
    The paper's step is a / (zeta + k)^xi, but no less than Least Step, times (all elements / active \
    elements)^Sub-Array Exponent. Its perturbation is b / (k + 1)^Omega. It holds its weights once the mean reading \
    changes by less than epsilon.
    Reference Power: the reading of one element, or 'measure'.
    Further Options: a dict of the algorithm's other keyword arguments.
    Mount: the array's angles against a level roof, as the attitude sensor sees it.
    Attitude Delay: the age of an attitude that comes with no time_s.
    Patience: how long it waits for a reading before it says that it hears nothing.

    The dwell can change while running. So can the algorithm, its options and the start direction, each of which \
    starts a new search.

file_format: 1
