id: spsa_signal_source
label: Satellite Signal Source
category: '[SPSA]/Simulation'
flags: [python]

parameters:
-   id: signal
    label: Signal
    dtype: enum
    default: qpsk
    options: [qpsk, tone, ofdm, file, recording]
    option_labels: [QPSK, Tone, OFDM, File, Recording Variable]
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if signal == 'file' else 'all' }
-   id: recording
    label: Recording
    dtype: raw
    default: None
    hide: ${ 'none' if signal == 'recording' else 'all' }
-   id: samples
    label: Samples
    dtype: int
    default: '0'
    hide: ${ 'none' if samples else 'part' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if signal in ('file', 'recording') and not samples else 'all' }
-   id: power
    label: Power
    dtype: real
    default: '1'
    hide: ${ 'part' if signal not in ('file', 'recording') else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'part' if signal in ('qpsk', 'ofdm') else 'all' }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ signal != 'file' or file != '' or not "Choose the File" }
- ${ samples >= 0 or not "Samples cannot be negative" }
- ${ power > 0 or not "Power must be above 0" }
- ${ seed >= 0 or not "Seed cannot be negative" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.signal_source(
            ${file if signal == 'file' else recording if signal == 'recording' else repr(str(signal))},
            samples=(${samples}) or None,
            seed=${seed},
            repeat=${repeat},
            power=${power},
        )

documentation: |-
    What the satellite sends.

    Output: complex samples. QPSK has 4 samples a symbol and a root-raised-cosine roll-off of 0.35. OFDM uses 52 of \
    64 carriers.

    File: raw I/Q, WAV or SigMF, streamed at its own level. An SPSA Recording also gives the file's sample rate and \
    mean power to other blocks, and takes a raw file's format.
    Samples: end after exactly so many, repeating a recording if need be. With 0, a built-in signal never ends and a \
    recording plays once, unless Repeat is set.
    Power: the mean power of a built-in signal.

file_format: 1
