id: spsa_driver_front_end
label: Driver Front End
category: '[SPSA]/Front Ends'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(1, 8)
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: driver
    label: Driver
    dtype: enum
    default: phaser
    options: [phaser, chips, function, stand_in]
    option_labels: [ADI Phaser, Other ADAR1000 Board, Function, Stand-In]
-   id: uri
    label: URI
    dtype: string
    default: ip:phaser.local
    hide: ${ 'none' if driver in ('phaser', 'chips') else 'all' }
-   id: lo_hz
    label: Phaser LO (Hz)
    dtype: real
    default: 12.7e9
    hide: ${ 'none' if driver == 'phaser' else 'all' }
-   id: chips
    label: Chips
    dtype: raw
    default: "{'BEAM0': [7, 8, 5, 6], 'BEAM1': [3, 4, 1, 2]}"
    hide: ${ 'part' if driver == 'chips' else 'all' }
-   id: gain
    label: Gain Code
    dtype: int
    default: '127'
    hide: ${ 'part' if driver in ('phaser', 'chips') else 'all' }
-   id: setup
    label: Setup Function
    dtype: raw
    default: None
    hide: ${ 'part' if driver in ('phaser', 'chips') else 'all' }
-   id: function
    label: Function
    dtype: raw
    default: None
    hide: ${ 'none' if driver == 'function' else 'all' }
-   id: stand_in
    label: Stand-In's ID
    dtype: string
    default: ''
    hide: ${ 'none' if driver == 'stand_in' else 'all' }
-   id: buffer_s
    label: Radio Buffer (s)
    dtype: real
    default: '0.02'
-   id: calibration
    label: Calibration
    dtype: raw
    default: None
    hide: ${ 'part' if calibration is None else 'none' }
-   id: steering_sign
    label: Steering Sign
    dtype: int
    default: '1'
    options: ['1', '-1']
    option_labels: ['+1', '-1']
-   id: timeout_s
    label: Driver Timeout (s)
    category: Loop
    dtype: real
    default: '10'
    hide: part
-   id: patience_s
    label: Patience (s)
    category: Loop
    dtype: real
    default: '3'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: weights
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ hasattr(array, 'steering') or not "Array needs the ID of an SPSA Array" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ driver not in ('phaser', 'chips') or uri == 'local:' or uri.partition(':')[2] != '' or not "URI must name one device, or libiio would take any that it finds" }
- ${ driver != 'phaser' or array.size == 8 or not "The Phaser has 8 elements" }
- ${ driver != 'phaser' or 1e9 <= lo_hz <= 2e10 or not "Phaser LO must be from 1e9 to 2e10 Hz" }
- ${ driver != 'chips' or array.size == 4 * len(chips) or not "The array needs four elements for each chip" }
- ${ driver != 'function' or callable(function) or not "Function must be a function of phase_deg and on" }
- ${ driver != 'stand_in' or stand_in.isidentifier() or not "Give the ID of a Driver Stand-In" }
- ${ 1 <= gain <= 127 or not "Gain Code must be from 1 to 127" }
- ${ 0 <= buffer_s <= 60 or not "Radio Buffer must be from 0 to 60 s" }
- ${ steering_sign in (1, -1) or not "Steering Sign must be 1 or -1" }
- ${ timeout_s > 0 and patience_s > 0 or not "Driver Timeout and Patience must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.driver_front_end(
            ${array},
        % if driver == 'phaser':
            spsa.Adar1000(${uri}, gain=${gain}, lo_hz=${lo_hz}, setup=${setup}),
        % elif driver == 'chips':
            spsa.Adar1000(${uri}, ${chips}, gain=${gain}, setup=${setup}),
        % elif driver == 'function':
            ${function},
        % else:
            lambda phase_deg, on: getattr(self, ${stand_in}).set_phases(phase_deg, on),
        % endif
            ${sample_rate},
            buffer_s=${buffer_s},
            calibration=${calibration},
            steering_sign=${steering_sign},
            timeout_s=${timeout_s},
            patience_s=${patience_s},
        )
    callbacks:
    - set_buffer_s(${buffer_s})

documentation: |-
    Sets an array through a vendor's API, on a worker thread. It tags only samples that the radio took after the \
    change, and never keeps the stream waiting. A driver that raises or hangs stops the run with its cause. A \
    host that cannot keep up says so, and plays fewer probes.

    Input: the radio's stream. Connect it as near the radio as you can.
    Output: the same stream and tags. A `probe` tag marks the sample at which each probe's dwell begins.
    weights: probes from SPSA Beamformer.

    Array: the ID of an SPSA Array, or a spsa.Array. Its phase_deg, if any, is taken out. The Phaser is 1x8.
    URI: the device's, for pyadi-iio. It is opened when the flowgraph runs, never while it is edited.
    Chips: each chip's label, and the elements on its four channels. Elements count from 1, row by row.
    Gain Code: of an element that is on.
    Setup Function: called once with pyadi-iio's object, to set the board's bias and mode; or None.
    Function: called as function(phase_deg, on), with two arrays of the array's shape: the phase from 0 to 360 that \
    each element is to add, and whether it is on. It must return only once the array has changed. GRC evaluates this \
    field at every edit, so let the function open its device at its first call.
    Stand-In's ID: that of a Driver Stand-In block in this flowgraph.
    Radio Buffer: the longest that a sample takes from the antenna to this block when the host keeps up, with the \
    array's settling time. Too short a value credits readings to the wrong beam. It can change while running.
    Calibration: the ID of an SPSA Calibration, a file's path in quotes, or None.
    Steering Sign: -1 for an array that takes its phases as delays.
    Driver Timeout: a call that takes longer stops the run. The first call includes connecting.
    Patience: how long an answer from the beamformer is waited for, before a reading is given up.

file_format: 1
