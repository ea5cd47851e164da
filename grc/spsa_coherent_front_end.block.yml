id: spsa_coherent_front_end
label: Coherent Front End
category: '[SPSA]/Front Ends'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(1, 4)
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: live
    label: Inputs Come From
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [A Live Radio, A File or Simulation]
-   id: latency_s
    label: Latency (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if live == 'True' else 'none' }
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
    hide: ${ 'all' if live == 'True' else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ min(array.size, 256) if hasattr(array, 'steering') else 1 }
-   id: weights
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ hasattr(array, 'steering') or not "Array needs the ID of an SPSA Array" }
- ${ getattr(array, 'size', 1) <= 256 or not "There can be up to 256 elements" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ 0 <= latency_s <= 60 or not "Latency must be from 0 to 60 s" }
- ${ steering_sign in (1, -1) or not "Steering Sign must be 1 or -1" }
- ${ patience_s > 0 or not "Patience must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.coherent_front_end(
            ${array},
            ${sample_rate},
            calibration=${calibration},
            steering_sign=${steering_sign},
            live=${live},
        % if live == 'False':
            latency_s=${latency_s},
            wait_for_weights=${wait_for_weights},
        % endif
            patience_s=${patience_s},
        )

documentation: |-
    Forms the beam of a coherent multi-channel receiver, and changes it at the exact sample.

    Inputs: one for each element, in the array's order (a grid's is row by row), aligned in time. There can be up to 256.
    Output: their weighted sum, with the tags of the first input. A `probe` tag marks the sample at which each probe \
    takes effect.
    weights: probes from SPSA Beamformer. With none, the array stays on boresight.

    Array: the ID of an SPSA Array, or a spsa.Array. Its phase_deg, if any, is taken out.
    Inputs Come From: a live radio is never kept waiting. A file or a simulation runs in lock-step with the \
    beamformer, so that a run repeats exactly.
    Latency: in lock-step, from the end of a reading to the first probe that depends on it.
    Calibration: the ID of an SPSA Calibration, a file's path in quotes, or None.
    Steering Sign: -1 for a receiver that conjugates its samples, as a spectrum inversion does.
    Patience: how long a stalled loop is waited for, before a reading is given up.
    Wait for Weights: in lock-step, make no sample before the first `weights`. Set it when other blocks stand between \
    the beamformer and this one.

file_format: 1
