id: spsa_beacon_detector
label: Beacon Detector
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: search_hz
    label: Search (± Hz)
    dtype: real
    default: min(25e3, samp_rate / 2)
-   id: guard
    label: Guard (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if guard else 'part' }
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

outputs:
-   id: power
    domain: message
    optional: true

asserts:
- ${ 0 < search_hz <= sample_rate / 2 }
- ${ 0 <= guard <= 10**9 }
- ${ decimation > 0 }
- ${ delay >= 0 }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.beacon_detector(
            sample_rate=${sample_rate},
            search_hz=${search_hz},
            guard=${guard},
            decimation=${decimation},
            delay=${delay},
        )
    callbacks:
    - set_guard(${guard})

documentation: |-
    Finds a carrier, follows its drift, and reads it against the noise beside it, so an AGC does no harm. Give the \
    beamformer a dwell of 10 ms.

    Input: a front end's stream, with its `probe` tags.
    power: as the Power Detector's, with looks, relative and frequency_hz. A reading is 1 + the carrier's SNR in one \
    segment: the dwell, or about 10 ms of a longer one.

    Sample Rate: at this block.
    Search: the carrier lies within this of 0 Hz. A spike at 0 Hz itself is passed over.
    Guard: samples to leave out at the start of each dwell, while the array settles. It can change while running.
    Decimation: by how much the stream has been decimated since the front end; 1.25 after a 4/5 resampler.
    Delay: samples at this block by which a filter before it delays the stream.

file_format: 1
