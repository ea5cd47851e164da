id: spsa_upa_channel
label: UPA Channel
category: '[SPSA]/Simulation'
flags: [python]

parameters:
-   id: scenario
    label: Scenario
    dtype: raw
    default: None
    hide: ${ 'none' if scenario else 'part' }
-   id: rows
    label: Rows
    dtype: int
    default: '8'
    hide: ${ 'none' if not scenario and not array else 'all' }
-   id: cols
    label: Columns
    dtype: int
    default: '8'
    hide: ${ 'none' if not scenario and not array else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'part' if not scenario and not array else 'all' }
-   id: array
    label: Array Variable
    dtype: raw
    default: None
    hide: ${ ('none' if array else 'part') if not scenario else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    hide: ${ 'none' if not scenario else 'all' }
-   id: snr_db
    label: Element SNR (dB)
    dtype: real
    default: '-8'
    hide: ${ 'none' if not scenario else 'all' }
-   id: signal_power
    label: Input Power
    dtype: real
    default: '1'
    hide: ${ 'part' if not scenario else 'all' }
-   id: azimuth_deg
    label: Azimuth (deg)
    dtype: real
    default: '180'
    hide: ${ 'none' if not scenario else 'all' }
-   id: elevation_deg
    label: Elevation (deg)
    dtype: real
    default: '50'
    hide: ${ 'none' if not scenario else 'all' }
-   id: motion
    label: Motion
    dtype: enum
    default: car
    options: [car, ship, aircraft, still, turn, log]
    option_labels: [Car, Ship, Aircraft, Still, Level Turn, Attitude Log]
    hide: ${ 'none' if not scenario else 'all' }
-   id: turn_rate
    label: Turn Rate (deg/s)
    dtype: real
    default: '20'
    hide: ${ 'none' if not scenario and motion == 'turn' else 'all' }
-   id: motion_file
    label: Log File
    dtype: file_open
    default: ''
    hide: ${ 'none' if not scenario and motion == 'log' else 'all' }
-   id: blocked
    label: Sky Blocked
    dtype: bool
    default: 'False'
    hide: ${ ('none' if blocked else 'part') if not scenario else 'all' }
-   id: latency_s
    label: Latency (s)
    dtype: real
    default: '0'
    hide: ${ ('none' if latency_s else 'part') if not scenario else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'part' if not scenario else 'all' }
-   id: report_rate
    label: Truth Rate (Hz)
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
-   id: wait_for_weights
    label: Wait for Weights
    category: Loop
    dtype: bool
    default: 'False'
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
-   id: truth
    domain: message
    optional: true
-   id: attitude
    domain: message
    optional: true

asserts:
- ${ 1 <= rows <= 128 and 1 <= cols <= 128 or not "Rows and Columns must be from 1 to 128" }
- ${ 0.01 <= spacing <= 10 or not "Spacing must be from 0.01 to 10 wavelengths" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ -100 <= snr_db <= 300 or snr_db == float('inf') or not "Element SNR must be from -100 to 300 dB, or infinite" }
- ${ signal_power > 0 or not "Input Power must be above 0" }
- ${ -360 <= azimuth_deg <= 360 or not "Azimuth must be within 360 degrees of north" }
- ${ 0 <= elevation_deg <= 90 or not "Elevation must be from 0 to 90 degrees" }
- ${ abs(turn_rate) <= 1e4 or not "Turn Rate must be within 10,000 deg/s" }
- ${ bool(scenario) or motion != 'log' or motion_file != '' or not "Choose the Log File" }
- ${ 0 <= latency_s <= 60 or not "Latency must be from 0 to 60 s" }
- ${ seed >= 0 or not "Seed cannot be negative" }
- ${ report_rate > 0 and patience_s > 0 or not "Truth Rate and Patience must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.upa_channel(
        % if scenario():
            ${scenario},
        % else:
            ${array if array() else f'spsa.PlanarArray({rows}, {cols}, {spacing})'},
            sample_rate=${sample_rate},
            snr_db=${snr_db},
            signal_power=${signal_power},
            satellite=spsa.Look(${azimuth_deg}, ${elevation_deg}),
            link=spsa.Link(blocked=bool(${blocked})),
            latency_s=${latency_s},
            seed=${seed},
            motion=${f'spsa.Turn({turn_rate})' if motion == 'turn' else motion_file if motion == 'log' else repr(str(motion))},
        % endif
            report_rate=${report_rate},
            patience_s=${patience_s},
            wait_for_weights=${wait_for_weights},
        )
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        % if not scenario():
        set_snr_db(${snr_db})\
        % endif
    - |-
        % if not scenario():
        set_look(${azimuth_deg}, ${elevation_deg})\
        % endif
    - |-
        % if not scenario():
        set_blocked(${blocked})\
        % endif
    - |-
        % if not scenario() and motion == 'turn':
        set_turn_rate(${turn_rate})\
        % endif
    - |-
        % if scenario():
        <% live = ('snr_db', 'budget', 'signal_power', 'satellite', 'mount_deg', 'link', 'elements', 'calibration') %>\
        self.${id}.update(**{_name: getattr(${scenario}, _name) for _name in ${live}})
        if isinstance((${scenario}).motion, spsa.Turn):
            self.${id}.set_turn_rate((${scenario}).motion.rate_deg_s)\
        % endif

documentation: |-
    A simulated array with one RF output, on a moving vehicle. It makes only the samples for which it \
    has weights, so a seeded run repeats exactly. Put a Throttle before it, never after.

    Input: the satellite's signal, whose mean power is Input Power.
    Output: the array's output, sample for sample. Upstream tags are unmoved, and a `probe` tag marks the sample at \
    which each probe takes effect.
    weights: probes from SPSA Beamformer. With none, the array stays on boresight.
    truth: time_s, u, v, nrsp and any neighbours, at Truth Rate in stream time, for QT GUI Beam View.
    attitude: time_s, arrival_s, roll_deg, pitch_deg and yaw_deg, if the scenario has a sensor.

    Scenario: an SPSA Scenario, which replaces the settings below it and adds orbits, fading, imperfect elements, \
    mounting angles and a sensor.
    Rows lie along x (forward, on a roof) and Columns along y (left). An SPSA Array in Array Variable takes their \
    place, and may have any shape.
    Element SNR: at one element, per sample. float('inf') means no noise.
    Azimuth: clockwise from north. Elevation: above the horizon.
    Latency: from the end of a reading to the first probe that depends on it.
    Patience: how long a stalled loop is waited for, before a reading is given up.
    Wait for Weights: make no sample before the first `weights`. Set it when other blocks stand between the \
    beamformer and this one.

    SNR, azimuth, elevation, turn rate and Sky Blocked can change while running.

file_format: 1
