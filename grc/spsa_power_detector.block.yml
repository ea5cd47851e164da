id: spsa_power_detector
label: Power Detector
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: guard
    label: Guard (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if guard else 'part' }
-   id: band
    label: Band
    dtype: enum
    default: whole
    options: [whole, part]
    option_labels: [Whole, Between Edges]
-   id: low_hz
    label: Low Edge (Hz)
    dtype: real
    default: -100e3
    hide: ${ 'none' if band == 'part' else 'all' }
-   id: high_hz
    label: High Edge (Hz)
    dtype: real
    default: 100e3
    hide: ${ 'none' if band == 'part' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    hide: ${ 'none' if band == 'part' else 'all' }
-   id: decimation
    label: Decimation
    dtype: real
    default: '1'
    hide: ${ 'part' if decimation == 1 else 'none' }
-   id: delay
    label: Delay (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if delay else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: band
    domain: message
    optional: true
    hide: ${ band != 'part' }

outputs:
-   id: power
    domain: message
    optional: true

asserts:
- ${ 0 <= guard <= 10**9 }
- ${ band == 'whole' or -sample_rate / 2 <= low_hz < high_hz <= sample_rate / 2 }
- ${ decimation > 0 }
- ${ delay >= 0 }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.power_detector(
            guard=${guard},
        % if band == 'part':
            band_hz=(${low_hz}, ${high_hz}),
            sample_rate=${sample_rate},
        % endif
            decimation=${decimation},
            delay=${delay},
        )
    callbacks:
    - set_guard(${guard})
    - set_band(${ f'{low_hz}, {high_hz}' if band == 'part' else '' })

documentation: |-
    Reads the mean power of exactly each probe's samples. Switch the radio's AGC off: it warns if one seems to be on.

    Input: a front end's stream, with its `probe` tags.
    power: the vectors probe, power, start, end and guard, with one value for each finished reading. A lost reading \
    has a power of NaN.

    Guard: samples to leave out at the start of each dwell, while the array settles. It can change while running.
    Band: read only what lies between two edges, to follow a beacon beside a stronger neighbour or the radio's DC \
    spike. Use this in place of a filter before the detector, which would hold the loop's samples back. The edges \
    can change while running.
    band: moves the band. It takes (low, high) in hertz, bare or as `band_hz` in a dict; or `freq`, in a pair or a \
    dict, for the band's centre.
    Sample Rate: at this block.
    Decimation: by how much the stream has been decimated since the front end; 1.25 after a 4/5 resampler.
    Delay: samples at this block by which a filter before it delays the stream.

file_format: 1
