id: variable_spsa_array
label: SPSA Array
category: '[SPSA]'
flags: [show_id, python]

parameters:
-   id: rows
    label: Rows
    dtype: int
    default: '8'
-   id: cols
    label: Columns
    dtype: int
    default: '8'
-   id: unit
    label: Spacing In
    dtype: enum
    default: wavelengths
    options: [wavelengths, metres]
    option_labels: [Wavelengths, Metres]
    hide: part
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if unit == 'wavelengths' else 'all' }
-   id: spacing_m
    label: Spacing (m)
    dtype: real
    default: '0.0125'
    hide: ${ 'none' if unit == 'metres' else 'all' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: 12e9
    hide: ${ 'none' if unit == 'metres' else 'all' }

value: |-
    ${ (spsa.PlanarArray.from_metres(rows, cols, spacing_m, carrier_hz) if unit == 'metres'
        else spsa.PlanarArray(rows, cols, spacing)) }

asserts:
- ${ 1 <= rows <= 128 and 1 <= cols <= 128 }
- ${ 0.01 <= spacing <= 10 }
- ${ spacing_m > 0 and carrier_hz > 0 }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if unit == 'metres':
        self.${id} = ${id} = spsa.PlanarArray.from_metres(${rows}, ${cols}, ${spacing_m}, ${carrier_hz})
        % else:
        self.${id} = ${id} = spsa.PlanarArray(${rows}, ${cols}, ${spacing})
        % endif

documentation: |-
    A spsa.PlanarArray, so that the front end and the beamformer share one.

    Rows lie along x (forward, on a roof) and Columns along y (left).

file_format: 1
