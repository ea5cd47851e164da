id: variable_spsa_neighbour
label: SPSA Neighbour
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: satellite
    label: Satellite
    dtype: raw
    default: spsa.Look(200, 50)
    hide: part
-   id: power_db
    label: Relative Power (dB)
    dtype: real
    default: '0'
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
-   id: signal
    label: Signal
    dtype: enum
    default: "'qpsk'"
    options: ["'qpsk'", "'tone'", "'ofdm'"]
    option_labels: [QPSK, Tone, OFDM]

value: |-
    ${ spsa.Neighbour(
        satellite=satellite, power_db=power_db, offset_hz=offset_hz, signal=signal.strip("'"),
    ) }

asserts:
- ${ abs(power_db) <= 100 or not "Relative Power must be within 100 dB of 0" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Neighbour(**{
            'satellite': ${satellite}, 'power_db': ${power_db}, 'offset_hz': ${offset_hz}, 'signal': ${signal},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Neighbour(**{
            'satellite': ${satellite}, 'power_db': ${power_db}, 'offset_hz': ${offset_hz}, 'signal': ${signal},
        }))

documentation: |-
    A spsa.Neighbour, for SPSA Link: another satellite, with a signal of its own.

    Satellite: an SPSA Satellite.
    Relative Power: above the wanted satellite's.
    Offset: of its signal from the centre, within half the sample rate.

file_format: 1
