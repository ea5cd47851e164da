id: variable_spsa_satellite
label: SPSA Satellite
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: kind
    label: Given By
    dtype: enum
    default: look
    options: [look, geo, orbit]
    option_labels: [Look Angles, Geostationary Slot, TLE or OMM File]
-   id: azimuth_deg
    label: Azimuth (deg)
    dtype: real
    default: '180'
    hide: ${ 'none' if kind == 'look' else 'all' }
-   id: elevation_deg
    label: Elevation (deg)
    dtype: real
    default: '50'
    hide: ${ 'none' if kind == 'look' else 'all' }
-   id: longitude_deg
    label: Slot (deg east)
    dtype: real
    default: '19.2'
    hide: ${ 'none' if kind == 'geo' else 'all' }
-   id: site
    label: Site Lat, Lon (deg)
    dtype: real_vector
    default: (48.1, 11.6)
    hide: ${ 'none' if kind != 'look' else 'all' }
-   id: orbits
    label: Orbits File
    dtype: file_open
    default: ''
    hide: ${ 'none' if kind == 'orbit' else 'all' }
-   id: name
    label: Name or Number
    dtype: string
    default: ''
    hide: ${ 'none' if kind == 'orbit' else 'all' }
-   id: time
    label: Start Time
    dtype: string
    default: ''
    hide: ${ ('none' if time else 'part') if kind == 'orbit' else 'all' }
-   id: duration_s
    label: Expected Run (s)
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'orbit' else 'all' }

# GRC evaluates this at every edit, so no orbit is read here.
value: ${ spsa.Look(azimuth_deg, elevation_deg) }

asserts:
- ${ 0 <= elevation_deg <= 90 or not "Elevation must be from 0 to 90 degrees" }
- ${ -180 <= longitude_deg <= 360 or not "Slot must be from -180 to 360 degrees east" }
- ${ not len(site) or len(site) in (2, 3) and abs(site[0]) <= 90 and -180 <= site[1] <= 360 or not "Site must be on the globe" }
- ${ kind != 'orbit' or (orbits != '' and name != '') or not "An orbit needs a file and a name" }
- ${ duration_s >= 0 or not "Expected Run cannot be negative" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if kind == 'look':
        self.${id} = ${id} = spsa.Look(${azimuth_deg}, ${elevation_deg})
        % elif kind == 'geo':
        self.${id} = ${id} = spsa.read_satellite('geo:%f' % (${longitude_deg}), ${site})
        % else:
        self.${id} = ${id} = spsa.read_satellite(**{
            'site': ${site}, 'duration_s': ${duration_s}, 'time': (${time}) or None, 'name': ${name},
            'orbits': ${orbits},
        })
        % endif
    callbacks:
    - |-
        ## A callback that names no variable is never run.
        self.set_${id}(${f'spsa.Look({azimuth_deg}, {elevation_deg})' if kind == 'look' else None})

documentation: |-
    Where a satellite is, for SPSA Terminal, SPSA Scenario or SPSA Neighbour.

    Azimuth: clockwise from north. Elevation: above the horizon. Both can change while running.
    Site: north and east are positive. A third number is the height in metres. With (), SPSA Terminal waits \
    for its `position`.
    Orbits File: it is read when the flowgraph runs, and needs the `orbits` extra.
    Start Time: such as 2025-03-01T12:00, in UTC unless it has a zone, or now. Left blank, a good pass after the \
    elements' epoch is picked.
    Expected Run: warn if the satellite sets within this time.

file_format: 1
