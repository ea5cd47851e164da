id: variable_spsa_elements
label: SPSA Elements
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: pattern_exponent
    label: Pattern Exponent
    dtype: raw
    default: None
    hide: ${ 'part' if pattern_exponent is None else 'none' }
-   id: phase_bits
    label: Phase Bits
    dtype: raw
    default: None
-   id: gain_error_db
    label: Gain Error (dB rms)
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_error_db else 'part' }
-   id: phase_error_deg
    label: Phase Error (deg rms)
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_error_deg else 'part' }
-   id: dead_share
    label: Dead Share
    dtype: real
    default: '0'
    hide: ${ 'none' if dead_share else 'part' }
-   id: settling_s
    label: Settling (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if settling_s else 'part' }
-   id: leakage_db
    label: Leakage (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if leakage_db is None else 'none' }
-   id: receiver_noise_db
    label: Receiver Noise (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if receiver_noise_db is None else 'none' }
-   id: phase_drift_deg_s
    label: Phase Drift (deg/s rms)
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_drift_deg_s else 'part' }

value: |-
    ${ spsa.Elements(
        pattern_exponent=pattern_exponent, phase_bits=phase_bits, gain_error_db=gain_error_db,
        phase_error_deg=phase_error_deg, dead_share=dead_share, settling_s=settling_s, leakage_db=leakage_db,
        receiver_noise_db=receiver_noise_db, phase_drift_deg_s=phase_drift_deg_s,
    ) }

asserts:
- ${ phase_bits is None or 1 <= phase_bits <= 16 or not "Phase Bits must be None, or from 1 to 16" }
- ${ min(gain_error_db, phase_error_deg, settling_s) >= 0 or not "Errors and Settling cannot be negative" }
- ${ 0 <= dead_share <= 0.99 or not "Dead Share must be from 0 to 0.99" }
- ${ (leakage_db or 0) <= 0 or not "Leakage must be at most 0 dB, such as -20" }
- ${ 0 <= phase_drift_deg_s <= 100 or not "Phase Drift must be from 0 to 100 deg/s" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Elements(**{
            'pattern_exponent': ${pattern_exponent}, 'phase_bits': ${phase_bits}, 'gain_error_db': ${gain_error_db},
            'phase_error_deg': ${phase_error_deg}, 'dead_share': ${dead_share}, 'settling_s': ${settling_s},
            'leakage_db': ${leakage_db}, 'receiver_noise_db': ${receiver_noise_db},
            'phase_drift_deg_s': ${phase_drift_deg_s},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Elements(**{
            'pattern_exponent': ${pattern_exponent}, 'phase_bits': ${phase_bits}, 'gain_error_db': ${gain_error_db},
            'phase_error_deg': ${phase_error_deg}, 'dead_share': ${dead_share}, 'settling_s': ${settling_s},
            'leakage_db': ${leakage_db}, 'receiver_noise_db': ${receiver_noise_db},
            'phase_drift_deg_s': ${phase_drift_deg_s},
        }))

documentation: |-
    A spsa.Elements, for SPSA Scenario: how the array falls short of an ideal one. Each imperfection is off at 0 or \
    None.

    Pattern Exponent: an element's power gain is the cosine of the angle off boresight to this power, and zero \
    behind.
    Phase Bits: the phase shifters' resolution.
    Gain Error and Phase Error: fixed for each element. 360 degrees makes the phases wholly random.
    Dead Share: of the elements, which give noise and no signal.
    Settling: how long the old weights go on acting after a change.
    Leakage: what an element that is off still passes, such as -20.
    Receiver Noise: added after the combiner, against the full array's noise. -10 is a tenth of it.
    Phase Drift: each element's phase moves at a steady random rate of its own.

file_format: 1
