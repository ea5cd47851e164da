id: variable_spsa_constellation
label: SPSA Constellation
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: orbits
    label: Orbits File
    dtype: file_open
    default: ''
-   id: site
    label: Site Lat, Lon (deg)
    dtype: real_vector
    default: (48.1, 11.6)
-   id: time
    label: Start Time
    dtype: string
    default: ''
    hide: ${ 'none' if time else 'part' }
-   id: min_elevation_deg
    label: Least Elevation (deg)
    dtype: real
    default: '25'

# GRC evaluates this at every edit, so no orbit is read here.
value: ${ spsa.Look() }

asserts:
- ${ orbits != '' or not "Orbits File must name a file of TLEs or OMMs" }
- ${ not len(site) or len(site) in (2, 3) and abs(site[0]) <= 90 and -180 <= site[1] <= 360 or not "Site needs a latitude and a longitude" }
- ${ 0 <= min_elevation_deg <= 89 or not "Least Elevation must be from 0 to 89 degrees" }

templates:
    imports: from gnuradio import spsa
    var_make: self.${id} = ${id} = spsa.read_constellation(${orbits}, ${site}, (${time}) or None, ${min_elevation_deg})

documentation: |-
    Satellites that serve a site in turn. Give its ID to SPSA Terminal as its Satellite, and in a simulation to SPSA \
    Scenario too. The one that will stay longest above Least Elevation is booked, and then the next.

    Orbits File: TLEs or OMMs. It is read when the flowgraph runs, and needs the `orbits` extra. Damaged, stale and \
    decayed elements are skipped and counted.
    Site: north and east are positive. A third number is the height in metres. With (), SPSA Terminal waits \
    for its `position`.
    Start Time: such as 2025-03-01T12:00, in UTC unless it has a zone, or now. Left blank, it is the elements' epoch.

file_format: 1
