id: spsa_spsa_controller
label: SPSA Controller
category: '[SPSA]'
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
    options: ["'adaptive'", "'two-point'", "'one-point'", "'per-element'", "'conical-scan'", "'step-track'", "'sweep'", "'fixed'"]
    option_labels: [Adaptive, Two-Point SPSA, One-Point SPSA, Per-Element, Conical Scan, Step Track, Sweep, Fixed]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 1e6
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
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: switchable
    label: Elements Switch Off
    category: Algorithm
    dtype: bool
    default: 'True'
    hide: ${ 'part' if algorithm == 'adaptive' and codebook is None else 'all' }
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
-   id: guard
    label: Guard (samples)
    category: Detector
    dtype: int
    default: '0'
    hide: ${ 'none' if guard else 'part' }
-   id: band
    label: Band
    category: Detector
    dtype: enum
    default: whole
    options: [whole, part]
    option_labels: [Whole, Between Edges]
    hide: ${ 'part' if band == 'whole' else 'none' }
-   id: low_hz
    label: Low Edge (Hz)
    category: Detector
    dtype: real
    default: -100e3
    hide: ${ 'none' if band == 'part' else 'all' }
-   id: high_hz
    label: High Edge (Hz)
    category: Detector
    dtype: real
    default: 100e3
    hide: ${ 'none' if band == 'part' else 'all' }
-   id: decimation
    label: Decimation
    category: Detector
    dtype: int
    default: '1'
    hide: ${ 'part' if decimation == 1 else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex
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
-   id: power
    domain: message
    optional: true

asserts:
- ${ 1 <= rows <= 128 and 1 <= cols <= 128 }
- ${ 0.01 <= spacing <= 10 }
- ${ ':' in algorithm or algorithm in 'adaptive two-point one-point per-element conical-scan step-track sweep fixed'.split() }
- ${ 1 <= sample_rate <= 1e11 }
- ${ 1 <= dwell <= 10**9 }
- ${ direction is None or len(direction) == 2 and abs(complex(*direction)) <= 1 }
- ${ seed >= 0 }
- ${ a > 0 and 0 < b_deg <= 90 }
- ${ min(zeta, xi, omega, epsilon, min_step, subarray_exponent) >= 0 }
- ${ reference_power == 'measure' or reference_power > 0 }
- ${ isinstance(options, dict) }
- ${ len(mount_deg) == 3 }
- ${ abs(attitude_delay_s) <= 10 }
- ${ report_rate > 0 and patience_s > 0 }
- ${ 0 <= guard < dwell / decimation }
- ${ band == 'whole' or -sample_rate / 2 <= low_hz * decimation < high_hz * decimation <= sample_rate / 2 }
- ${ decimation >= 1 }

templates:
    imports: from gnuradio import spsa
    make: |-
        <%
            names = 'subarrays a zeta xi b_deg omega epsilon min_step subarray_exponent reference_power'.split()
            constants = ', '.join(f'{name!r}: {context[name]}' for name in names)
        %>\
        spsa.spsa_controller(
            ${array if array() else f'spsa.PlanarArray({rows}, {cols}, {spacing})'},
            ${algorithm},
            sample_rate=${sample_rate},
            dwell=${dwell},
            seed=${seed},
            direction=${direction},
            codebook=${codebook},
            mount_deg=${mount_deg},
            attitude_delay_s=${attitude_delay_s},
            report_rate=${report_rate},
            patience_s=${patience_s},
            guard=${guard},
            band_hz=${f'({low_hz}, {high_hz})' if band == 'part' else None},
            decimation=${decimation},
        ## An algorithm that comes from a variable is known only when the flowgraph runs.
        % if algorithm() in ('two-point', 'one-point') or no_quotes(str(algorithm)) != algorithm():
            **({${constants}} if (${algorithm}) in ('two-point', 'one-point') else {}),
        % endif
        % if switchable != 'True' and codebook() is None:
            **({'switchable': ${switchable}} if (${algorithm}) == 'adaptive' else {}),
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
        % if switchable != 'True' and codebook() is None:
            **({'switchable': ${switchable}} if (${algorithm}) == 'adaptive' else {}),
        % endif
            **(${options}),
        )
    - set_dwell(${dwell})
    - |-
        if (${direction}) is not None:
            self.${id}.set_direction(*(${direction}))
    - set_guard(${guard})

documentation: |-
    Power Detector and SPSA Beamformer in one block. Their pages explain the settings. Sample Rate is the front \
    end's, before any decimation.

    Input: a front end's stream, with its `probe` tags.
    command: a dict with any of reset, u and v, dwell, algorithm and options; or one such pair, as the QT GUI \
    message widgets send.
    attitude: roll_deg, pitch_deg and yaw_deg from an inertial sensor, with an optional time_s.
    weights: the probes, for the front end's port of that name.
    status: time_s, state (acquiring, locked or coasting), u, v, snr_db, readings, lost, and the latest probe's \
    power, rows, cols, spacing and weights.
    power: a copy of the detector's readings.

file_format: 1
