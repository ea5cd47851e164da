id: spsa_sequence_detector
label: Sequence Detector
category: '[SPSA]/Loop'
flags: [python]

parameters:
-   id: source
    label: Sequence
    dtype: enum
    default: gps
    options: [gps, file, samples]
    option_labels: [GPS C/A, File, Samples]
-   id: prn
    label: PRN
    dtype: int
    default: '1'
    hide: ${ 'none' if source == 'gps' else 'all' }
-   id: path
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: samples
    label: Samples
    dtype: complex_vector
    default: '[1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]'
    hide: ${ 'none' if source == 'samples' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: search_hz
    label: Search (± Hz)
    dtype: real
    default: 5e3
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
- ${ source != 'gps' or 1 <= prn <= 32 }
- ${ source != 'gps' or sample_rate >= 256e3 }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.sequence_detector(
        % if source == 'gps':
            sequence='gps:%d' % (${prn}),
        % else:
            sequence=${ path if source == 'file' else samples },
        % endif
            sample_rate=${sample_rate},
            search_hz=${search_hz},
            guard=${guard},
            decimation=${decimation},
            delay=${delay},
        )
    callbacks:
    - set_guard(${guard})

documentation: |-
    Finds a known sequence's code phase and frequency, follows both, and reads it against the noise off its peak, \
    so an AGC does no harm. Give the beamformer a dwell of whole periods, 2 ms or more.

    Input: a front end's stream, with its `probe` tags.
    power: as the Power Detector's, with looks, relative and frequency_hz. A reading is 1 + the sequence's SNR in one \
    segment: a period, or about 1 ms of short ones.

    Sequence: a GPS satellite's C/A code, or one period of any sequence at the sample rate.
    Sample Rate: at this block.
    Search: the signal lies within this of 0 Hz. The search's cost grows with it.
    Guard: samples to leave out at the start of each dwell, while the array settles. It can change while running.
    Decimation: by how much the stream has been decimated since the front end; 1.25 after a 4/5 resampler.
    Delay: samples at this block by which a filter before it delays the stream.

file_format: 1
