id: variable_spsa_calibration
label: SPSA Calibration
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: file
    label: File
    dtype: file_open
    default: ''

# GRC evaluates this at every edit, so the file is not read here.
value: ${ None }

templates:
    imports: from gnuradio import spsa
    var_make: self.${id} = ${id} = spsa.read_calibration(${file}) if (${file}) else None

documentation: |-
    A spsa.Calibration, for SPSA Scenario or a hardware front end, which corrects every probe by it. It \
    comes on top of any phases that the array's own file gives.

    File: as `gr_spsa calibrate` writes it. It is read when the flowgraph runs. With no file, the variable is None.

file_format: 1
