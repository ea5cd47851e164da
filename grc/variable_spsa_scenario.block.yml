id: variable_spsa_scenario
label: SPSA Scenario
category: '[SPSA]'
flags: [show_id, python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(8, 8)
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 1e6
-   id: snr_db
    label: Element SNR (dB)
    dtype: real
    default: '-8'
-   id: signal_power
    label: Input Power
    dtype: real
    default: '1'
    hide: part
-   id: latency_s
    label: Latency (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if latency_s else 'part' }
-   id: motion
    label: Motion
    dtype: raw
    default: "'car'"
    options: ["'car'", "'ship'", "'aircraft'", "'still'"]
    option_labels: [Car, Ship, Aircraft, Still]
-   id: start_s
    label: Start in Motion (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if start_s else 'part' }
-   id: satellite
    label: Satellite
    dtype: raw
    default: spsa.Look(180, 50)
    hide: part
-   id: mount_deg
    label: Mount Roll, Pitch, Yaw (deg)
    dtype: real_vector
    default: (0, 0, 0)
    hide: ${ 'none' if any(mount_deg) else 'part' }
-   id: link
    label: Link
    dtype: raw
    default: spsa.Link()
    hide: part
-   id: elements
    label: Elements
    dtype: raw
    default: spsa.Elements()
    hide: part
-   id: calibration
    label: Calibration
    dtype: raw
    default: None
    hide: part
-   id: sensor
    label: Sensor
    dtype: raw
    default: None
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

value: |-
    ${ spsa.Scenario(
        array=array, sample_rate=sample_rate, snr_db=snr_db, signal_power=signal_power, latency_s=latency_s,
        motion=motion, start_s=start_s, satellite=satellite, mount_deg=mount_deg, link=link, elements=elements,
        calibration=calibration, sensor=sensor, seed=seed,
    ) }

asserts:
- ${ 1 <= sample_rate <= 1e11 }
- ${ signal_power > 0 }
- ${ 0 <= latency_s <= 60 }
- ${ start_s >= 0 }
- ${ len(mount_deg) == 3 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Scenario(**{
            'array': ${array}, 'sample_rate': ${sample_rate}, 'snr_db': ${snr_db}, 'signal_power': ${signal_power},
            'latency_s': ${latency_s}, 'motion': ${motion}, 'start_s': ${start_s}, 'satellite': ${satellite},
            'mount_deg': ${mount_deg}, 'link': ${link}, 'elements': ${elements}, 'calibration': ${calibration},
            'sensor': ${sensor}, 'seed': ${seed},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Scenario(**{
            'array': ${array}, 'sample_rate': ${sample_rate}, 'snr_db': ${snr_db}, 'signal_power': ${signal_power},
            'latency_s': ${latency_s}, 'motion': ${motion}, 'start_s': ${start_s}, 'satellite': ${satellite},
            'mount_deg': ${mount_deg}, 'link': ${link}, 'elements': ${elements}, 'calibration': ${calibration},
            'sensor': ${sensor}, 'seed': ${seed},
        }))

documentation: |-
    A spsa.Scenario: everything that is true in a simulated run. Give its ID to a simulated front end, such as UPA \
    Channel.

    Array, Motion, Satellite, Link, Elements, Calibration and Sensor each take the ID of the SPSA block of that \
    name, or a Python expression.
    Element SNR: at one element, per sample, against Input Power, the mean power of the signal that goes in.
    Latency: from the end of a reading to the first probe that depends on it.
    Mount: the array's angles against a level roof.

    UPA Channel follows changes of the SNR, input power, satellite, mount, link, elements and turn rate while \
    running.

file_format: 1
