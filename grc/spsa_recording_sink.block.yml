id: spsa_recording_sink
label: Recording Sink
category: '[SPSA]/Files'
flags: [python]

parameters:
-   id: file
    label: File
    dtype: file_save
    default: recording.cf32
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    hide: ${ 'none' if '.sigmf' in file.lower() else 'all' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: raw
    default: None
    hide: ${ ('part' if carrier_hz is None else 'none') if '.sigmf' in file.lower() else 'all' }
-   id: inputs
    label: Input Files
    dtype: raw
    default: '[]'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

asserts:
- ${ file != '' or not "Choose the File" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ carrier_hz is None or carrier_hz > 0 or not "Carrier must be None, or above 0" }

templates:
    imports: from gnuradio import spsa
    make: spsa.recording_sink(sample_rate=${sample_rate}, carrier_hz=${carrier_hz}, inputs=${inputs}, path=${file})

documentation: |-
    Writes a stream as raw complex64 or as SigMF. The files appear, whole, when the flowgraph stops. If it is \
    started again, the recording goes on where it ended.

    Input: complex samples.

    File: a name that ends in .sigmf-data gives a SigMF pair, and .sigmf an archive. Both need the `sigmf` extra.
    Sample Rate and Carrier: for SigMF's metadata.
    Input Files: a list of the files that the flowgraph reads. A File that would replace one is refused.

file_format: 1
