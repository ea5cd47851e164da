id: variable_spsa_scenario
label: SPSA Scenario
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: preset
    label: Preset or File
    dtype: file_open
    default: ''
    hide: ${ 'none' if preset else 'part' }
-   id: overrides
    label: Flags
    dtype: raw
    default: dict()
    hide: ${ 'none' if overrides else 'part' if preset or save_as else 'all' }
-   id: save_as
    label: Save As
    dtype: file_save
    default: ''
    hide: ${ 'none' if save_as else 'part' }
-   id: rough
    label: Rough Link
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if rough == 'True' else 'part' }
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(8, 8)
    hide: ${ 'all' if preset else 'none' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    hide: ${ 'all' if preset else 'none' }
-   id: snr_db
    label: Element SNR (dB)
    dtype: real
    default: '-8'
    hide: ${ 'all' if preset or budget else 'none' }
-   id: signal_power
    label: Input Power
    dtype: real
    default: '1'
    hide: ${ 'all' if preset else 'part' }
-   id: latency_s
    label: Latency (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if preset else 'none' if latency_s else 'part' }
-   id: motion
    label: Motion
    dtype: raw
    default: "'car'"
    options: ["'car'", "'ship'", "'aircraft'", "'drone'", "'still'"]
    option_labels: [Car, Ship, Aircraft, Drone, Still]
    hide: ${ 'all' if preset else 'none' }
-   id: start_s
    label: Start in Motion (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if preset else 'none' if start_s else 'part' }
-   id: satellite
    label: Satellite
    dtype: raw
    default: spsa.Look(180, 50)
    hide: ${ 'all' if preset else 'part' }
-   id: mount_deg
    label: Mount Roll, Pitch, Yaw (deg)
    dtype: real_vector
    default: (0, 0, 0)
    hide: ${ 'all' if preset else 'none' if any(mount_deg) else 'part' }
-   id: link
    label: Link
    dtype: raw
    default: spsa.Link()
    hide: ${ 'all' if preset else 'part' }
-   id: elements
    label: Elements
    dtype: raw
    default: spsa.Elements()
    hide: ${ 'all' if preset else 'part' }
-   id: calibration
    label: Calibration
    dtype: raw
    default: None
    hide: ${ 'all' if preset else 'part' }
-   id: sensor
    label: Sensor
    dtype: raw
    default: None
    hide: ${ 'all' if preset else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'all' if preset else 'part' }
-   id: budget
    label: Budget
    dtype: raw
    default: None
    hide: ${ 'all' if preset else 'part' }
-   id: required_snr_db
    label: Required SNR (dB)
    dtype: raw
    default: None
    hide: ${ 'all' if preset else 'part' }
-   id: constellation_db
    label: Rest of Constellation (dB)
    dtype: real
    default: '-20'
    hide: ${ 'all' if preset else 'part' }

value: |-
    ${ (spsa.Scenario.roughened if rough == 'True' else lambda same: same)(
        spsa.read_scenario(preset, **overrides) if preset else spsa.Scenario(
        array=array, sample_rate=sample_rate, snr_db=snr_db, signal_power=signal_power, latency_s=latency_s,
        motion=motion, start_s=start_s, satellite=satellite, mount_deg=mount_deg, link=link, elements=elements,
        calibration=calibration, sensor=sensor, seed=seed, budget=budget, required_snr_db=required_snr_db,
        constellation_db=constellation_db,
    )) }

asserts:
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ signal_power > 0 or not "Input Power must be above 0" }
- ${ 0 <= latency_s <= 60 or not "Latency must be from 0 to 60 s" }
- ${ start_s >= 0 or not "Start in Motion cannot be negative" }
- ${ len(mount_deg) == 3 or not "Mount needs a roll, a pitch and a yaw" }
- ${ seed >= 0 or not "Seed cannot be negative" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if preset != "''":
        self.${id} = ${id} = spsa.read_scenario(${preset}, **${overrides})${'.roughened()' if rough == 'True' else ''}
        % else:
        self.${id} = ${id} = spsa.Scenario(**{
            'array': ${array}, 'sample_rate': ${sample_rate}, 'snr_db': ${snr_db}, 'signal_power': ${signal_power},
            'latency_s': ${latency_s}, 'motion': ${motion}, 'start_s': ${start_s}, 'satellite': ${satellite},
            'mount_deg': ${mount_deg}, 'link': ${link}, 'elements': ${elements}, 'calibration': ${calibration},
            'sensor': ${sensor}, 'seed': ${seed}, 'budget': ${budget}, 'required_snr_db': ${required_snr_db},
            'constellation_db': ${constellation_db},
        })${'.roughened()' if rough == 'True' else ''}
        % endif
        % if save_as != "''" and preset != "''":
        spsa.write_scenario(${save_as}, ${preset}, **${"{'rough': True} | " if rough == 'True' else ''}${overrides})
        % elif save_as != "''":
        spsa.write_scenario(${save_as}, ${id}, **${overrides})
        % endif
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        % if preset == "''":
        self.set_${id}(spsa.Scenario(**{
            'array': ${array}, 'sample_rate': ${sample_rate}, 'snr_db': ${snr_db}, 'signal_power': ${signal_power},
            'latency_s': ${latency_s}, 'motion': ${motion}, 'start_s': ${start_s}, 'satellite': ${satellite},
            'mount_deg': ${mount_deg}, 'link': ${link}, 'elements': ${elements}, 'calibration': ${calibration},
            'sensor': ${sensor}, 'seed': ${seed}, 'budget': ${budget}, 'required_snr_db': ${required_snr_db},
            'constellation_db': ${constellation_db},
        })${'.roughened()' if rough == 'True' else ''})
        % else:
        ## A callback that names no variable is never run.
        self.set_${id}(None)
        % endif

documentation: |-
    A spsa.Scenario: everything that is true in a simulated run. Give its ID to a simulated front end, such as UPA \
    Channel.

    Preset or File: ku-car, ship-leo, drone, gps-circle, paper, or a file from `gr_spsa run --save-scenario`. It takes \
    the place of the other settings.
    Flags: those of `gr_spsa run`, over the preset or file, as in dict(array='32x32', look=(170, 45)).
    Save As: a scenario file, written with those flags when the flowgraph starts. Flags must name whatever the other \
    settings took from a file, as in dict(motion='drive.csv').
    Rough Link: adds receiver noise, leakage, warm obstacles, framed traffic and pulses, wherever Link and Elements \
    leave them at None.
    Array, Motion, Satellite, Link, Elements, Calibration, Sensor and Budget each take the ID of the SPSA block of \
    that name, or a Python expression. A Budget takes the place of Element SNR.
    Element SNR: at one element, per sample, against Input Power, the mean power of the signal that goes in.
    Latency: from the end of a reading to the first probe that depends on it.
    Mount: the array's angles against a level roof.
    Rest of Constellation: where Satellite is a constellation, the others' level against the one that serves.

    UPA Channel follows changes of the SNR, input power, satellite, mount, link, elements and turn rate while \
    running.

file_format: 1
