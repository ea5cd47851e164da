id: variable_spsa_array
label: SPSA Array
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: layout
    label: Layout
    dtype: enum
    default: grid
    options: [grid, circle, file]
    option_labels: [Grid, Circle, File of Positions]
-   id: rows
    label: Rows
    dtype: int
    default: '8'
    hide: ${ 'none' if layout == 'grid' else 'all' }
-   id: cols
    label: Columns
    dtype: int
    default: '8'
    hide: ${ 'none' if layout == 'grid' else 'all' }
-   id: count
    label: Elements
    dtype: int
    default: '5'
    hide: ${ 'none' if layout == 'circle' else 'all' }
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if layout == 'file' else 'all' }
-   id: unit
    label: Lengths In
    dtype: enum
    default: wavelengths
    options: [wavelengths, metres]
    option_labels: [Wavelengths, Metres]
    hide: ${ 'all' if layout == 'file' else 'part' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if layout == 'grid' and unit == 'wavelengths' else 'all' }
-   id: spacing_m
    label: Spacing (m)
    dtype: real
    default: '0.0125'
    hide: ${ 'none' if layout == 'grid' and unit == 'metres' else 'all' }
-   id: radius
    label: Radius (wavelengths)
    dtype: real
    default: '0.38'
    hide: ${ 'none' if layout == 'circle' and unit == 'wavelengths' else 'all' }
-   id: radius_m
    label: Radius (m)
    dtype: real
    default: '0.01'
    hide: ${ 'none' if layout == 'circle' and unit == 'metres' else 'all' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: 12e9
    hide: ${ 'none' if layout == 'file' or unit == 'metres' else 'all' }
-   id: taper_db
    label: Taper (dB at the edge)
    dtype: real
    default: '0'
    hide: ${ 'none' if taper_db else 'part' }

# The file is read at every edit too, since the array sets how many ports other blocks have.
value: |-
    ${ (spsa.read_array(file, carrier_hz) if layout == 'file'
        else spsa.Array.circle(count, radius_m * carrier_hz / 299792458 if unit == 'metres' else radius) if layout == 'circle'
        else spsa.PlanarArray.from_metres(rows, cols, spacing_m, carrier_hz) if unit == 'metres'
        else spsa.PlanarArray(rows, cols, spacing)).tapered(taper_db) }

asserts:
- ${ 1 <= rows <= 128 and 1 <= cols <= 128 or not "Rows and Columns must be from 1 to 128" }
- ${ 0.01 <= spacing <= 10 or not "Spacing must be from 0.01 to 10 wavelengths" }
- ${ count >= 2 or not "A circle needs at least 2 elements" }
- ${ min(spacing_m, radius, radius_m, carrier_hz) > 0 or not "Lengths and Carrier must be above 0" }
- ${ layout != 'file' or file != '' or not "Name the File of positions" }
- ${ 0 <= taper_db <= 40 or not "Taper must be from 0 to 40 dB" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if layout == 'file':
        self.${id} = ${id} = spsa.read_array(${file}, ${carrier_hz})
        % elif layout == 'circle' and unit == 'metres':
        self.${id} = ${id} = spsa.Array.circle(${count}, (${radius_m}) * (${carrier_hz}) / 299792458)
        % elif layout == 'circle':
        self.${id} = ${id} = spsa.Array.circle(${count}, ${radius})
        % elif unit == 'metres':
        self.${id} = ${id} = spsa.PlanarArray.from_metres(${rows}, ${cols}, ${spacing_m}, ${carrier_hz})
        % else:
        self.${id} = ${id} = spsa.PlanarArray(${rows}, ${cols}, ${spacing})
        % endif
        % if taper_db():
        self.${id} = ${id} = ${id}.tapered(${taper_db})
        % endif

documentation: |-
    A spsa.Array, so that the front end and the beamformer share one. On a roof, x is forward, y is left and z is up.

    Grid: Rows lie along x, and Columns along y.
    Circle: element 0 is forward, and the others follow clockwise from above, as on a KrakenSDR.
    File of Positions: a table of x_m,y_m[,z_m], or of east_m,north_m[,up_m] for a level array that heads north. \
    Front ends take out its phase_deg, if it has that column.
    Taper: Gaussian amplitudes that are fixed in the hardware, this far down at the outermost elements along x and \
    along y. It takes the place of a file's amplitude column.

file_format: 1
