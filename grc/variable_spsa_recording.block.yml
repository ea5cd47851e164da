id: variable_spsa_recording
label: SPSA Recording
category: '[SPSA]/Files'
flags: [show_id, python]

parameters:
-   id: file
    label: File
    dtype: file_open
    default: ''
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: sample_format
    label: Raw Format
    dtype: enum
    default: None
    options: [None, "'cf32'", "'ci16'", "'ci8'", "'cu8'", "'cf64'"]
    option_labels: [From the File, Complex Float32, Complex Int16, Complex Int8, Complex Uint8, Complex Float64]
    hide: part
-   id: channel
    label: Channel
    dtype: raw
    default: None
    hide: ${ 'part' if channel is None else 'none' }

# Only the header is read.
value: |-
    ${ (spsa.open_recording(file, sample_rate, None if sample_format == 'None' else sample_format.strip("'"), channel)
        if file else None) }

asserts:
- ${ sample_rate is None or 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 Hz to 100 GHz, or None" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.open_recording(**{
            'sample_rate': ${sample_rate}, 'sample_format': ${sample_format}, 'channel': ${channel}, 'path': ${file},
        }) if (${file}) else None

documentation: |-
    A recording, for Satellite Signal Source. Other blocks can use its sample_rate, carrier_hz, samples and \
    mean_power(), which UPA Channel needs as its Input Power.

    File: raw I/Q, WAV (stereo as I/Q, mono as real audio) or SigMF. With no file, the variable is None.
    Sample Rate: for a file that gives none.
    Raw Format: for a raw file whose name does not say.
    Channel: of a SigMF or WAV file that has several, counted from 0.

file_format: 1
