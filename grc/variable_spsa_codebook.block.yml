id: variable_spsa_codebook
label: SPSA Codebook
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: origin
    label: Beams From
    dtype: enum
    default: file
    options: [file, design]
    option_labels: [File, Even Spread]
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if origin == 'file' else 'all' }
-   id: array
    label: Array
    dtype: raw
    default: spsa.PlanarArray(4, 4)
    hide: ${ 'none' if origin == 'design' else 'all' }
-   id: beams
    label: Beams
    dtype: int
    default: '64'
    hide: ${ 'none' if origin == 'design' else 'all' }
-   id: scan_deg
    label: Scan Angle (deg)
    dtype: real
    default: '60'
    hide: ${ 'part' if origin == 'design' else 'all' }
-   id: first_index
    label: First Index
    dtype: int
    default: '0'
    hide: ${ 'part' if origin == 'design' else 'all' }
-   id: wide_beams
    label: Wide Beams
    dtype: int
    default: '0'
    hide: ${ 'part' if origin == 'design' else 'all' }

# GRC evaluates this at every edit, so the beams are neither read nor designed here.
value: ${ 'stored beams' }

asserts:
- ${ origin == 'design' or file != '' or not "Name the codebook's File" }
- ${ 1 <= beams <= 4096 or not "Beams must be from 1 to 4096" }
- ${ 1 <= scan_deg <= 90 or not "Scan Angle must be from 1 to 90 degrees" }
- ${ first_index >= 0 or not "First Index cannot be negative" }
- ${ 0 <= wide_beams < beams or not "Wide Beams must be fewer than Beams" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if origin == 'file':
        self.${id} = ${id} = spsa.read_codebook(${file})
        % else:
        self.${id} = ${id} = spsa.Codebook.design(${array}, ${beams}, ${scan_deg}, ${first_index}, ${wide_beams})
        % endif

documentation: |-
    A spsa.Codebook: the beams that an analog array has stored. Give the same one to SPSA Beamformer, USRP GPIO Front \
    End and USRP Stand-In.

    File: as `gr_spsa codebook` writes it, or typed from the array's manual. It is read when the flowgraph runs.
    Even Spread: the beams that `gr_spsa codebook` designs with the same settings, within Scan Angle of boresight. \
    The last Wide Beams of them use half of each side of a grid, or the central quarter of any other array.

file_format: 1
