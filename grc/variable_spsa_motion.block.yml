id: variable_spsa_motion
label: SPSA Motion
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: kind
    label: Motion
    dtype: enum
    default: turn
    options: [turn, log]
    option_labels: [Level Turn, Attitude Log]
-   id: rate_deg_s
    label: Turn Rate (deg/s)
    dtype: real
    default: '20'
    hide: ${ 'none' if kind == 'turn' else 'all' }
-   id: heading_deg
    label: First Heading (deg)
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'turn' else 'all' }
-   id: file
    label: Log File
    dtype: file_open
    default: ''
    hide: ${ 'none' if kind == 'log' else 'all' }
-   id: angles
    label: Angles
    category: Log Options
    dtype: enum
    default: None
    options: [None, "'deg'", "'rad'"]
    option_labels: [From the Log, Degrees, Radians]
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: frame
    label: Frame
    category: Log Options
    dtype: enum
    default: None
    options: [None, "'ned'", "'enu'", "'nwu'"]
    option_labels: [From the Log, North East Down, East North Up, North West Up]
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: time_unit
    label: Time Unit
    category: Log Options
    dtype: enum
    default: None
    options: [None, "'s'", "'ms'", "'us'", "'ns'", "'min'", "'h'", "'days'"]
    option_labels: [From the Log, Seconds, Milliseconds, Microseconds, Nanoseconds, Minutes, Hours, Days]
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: rate_hz
    label: Even Rate (Hz)
    category: Log Options
    dtype: raw
    default: None
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: invert
    label: Invert
    category: Log Options
    dtype: string
    default: ''
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: columns
    label: Columns
    category: Log Options
    dtype: string
    default: ''
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: sentence
    label: NMEA Sentences
    category: Log Options
    dtype: string
    default: ''
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: dates
    label: Dates
    category: Log Options
    dtype: enum
    default: None
    options: [None, "'dmy'", "'mdy'"]
    option_labels: [From the Log, Day First, Month First]
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: decimal
    label: Decimal Mark
    category: Log Options
    dtype: enum
    default: None
    options: [None, "'point'", "'comma'"]
    option_labels: [From the Log, Point, Comma]
    hide: ${ 'part' if kind == 'log' else 'all' }
-   id: encoding
    label: Encoding
    category: Log Options
    dtype: string
    default: ''
    hide: ${ 'part' if kind == 'log' else 'all' }

# GRC evaluates this at every edit, so no log is read here.
value: ${ spsa.Turn(rate_deg_s, heading_deg) if kind == 'turn' or file else None }

asserts:
- ${ abs(rate_deg_s) <= 1e4 or not "Turn Rate must be within 10,000 deg/s of 0" }
- ${ rate_hz is None or rate_hz > 0 or not "Even Rate must be above 0, or None" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if kind == 'turn':
        self.${id} = ${id} = spsa.Turn(${rate_deg_s}, ${heading_deg})
        % else:
        self.${id} = ${id} = spsa.read_motion(options=spsa.LogOptions(**{
            'angles': ${angles}, 'frame': ${frame}, 'time_unit': ${time_unit}, 'rate_hz': ${rate_hz},
            'invert': ${invert}, 'sentence': ${sentence}, 'dates': ${dates}, 'decimal': ${decimal},
            'encoding': (${encoding}) or None, 'columns': ${columns},
        }), path=${file}) if (${file}) else None
        % endif
    callbacks:
    - |-
        ## A callback that names no variable is never run.
        self.set_${id}(${f'spsa.Turn({rate_deg_s}, {heading_deg})' if kind == 'turn' else None})

documentation: |-
    The vehicle's motion, for SPSA Scenario: a level turn, clockwise for a positive rate, or a log.

    Log File: CSV and its relatives, NMEA 0183, a PX4 ULog, or an ArduPilot DataFlash or MAVLink log. It is read \
    when the flowgraph runs. `gr_spsa motion FILE` shows how it is understood. With no file, the variable is None.
    Log Options: the fields of spsa.LogOptions. Each overrides what the log says or suggests.
    Even Rate: space the attitudes evenly, whatever times they have.
    Invert: the angles whose sign is to change, as in roll,pitch.
    Columns: by name or by number from 1, as in time=stamp,yaw=4.
    NMEA Sentences: those to use where there is a choice, as in XDR,HDG.
    Encoding: as Python names it, such as cp1252.

file_format: 1
