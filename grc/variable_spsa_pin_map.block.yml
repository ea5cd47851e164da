id: variable_spsa_pin_map
label: SPSA Pin Map
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: kind
    label: Selection
    dtype: enum
    default: parallel
    options: [parallel, strobed, stepped]
    option_labels: [Parallel Index, Parallel Index and Strobe, Reset and Increment]
-   id: data
    label: Data Pins
    dtype: int_vector
    default: '[0, 1, 2, 3, 4, 5]'
    hide: ${ 'all' if kind == 'stepped' else 'none' }
-   id: strobe
    label: Strobe Pin
    dtype: int
    default: '6'
    hide: ${ 'none' if kind == 'strobed' else 'all' }
-   id: reset
    label: Reset Pin
    dtype: int
    default: '0'
    hide: ${ 'none' if kind == 'stepped' else 'all' }
-   id: step
    label: Increment Pin
    dtype: int
    default: '1'
    hide: ${ 'none' if kind == 'stepped' else 'all' }
-   id: first_index
    label: Index After Reset
    dtype: int
    default: '0'
    hide: ${ 'part' if kind == 'stepped' else 'all' }
-   id: active_low
    label: Active-Low Pins
    dtype: raw
    default: '[]'
    hide: ${ 'none' if active_low else 'part' }
-   id: pulse_s
    label: Pulse (s)
    dtype: real
    default: 10e-6
    hide: ${ 'all' if kind == 'parallel' else 'part' }

value: |-
    ${ (spsa.StepPins(reset, step, first_index, active_low, pulse_s) if kind == 'stepped'
        else spsa.ParallelPins(data, strobe if kind == 'strobed' else None, active_low, pulse_s)) }

asserts:
- ${ kind == 'stepped' or 0 < len(set(data)) == len(data) or not "Data Pins needs at least one pin, and none twice" }
- ${ kind != 'strobed' or strobe not in data or not "Strobe Pin cannot be a data pin" }
- ${ kind != 'stepped' or reset != step or not "Reset Pin and Increment Pin must differ" }
- ${ 1e-8 <= pulse_s <= 0.01 or not "Pulse must be from 1e-8 to 0.01 s" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        % if kind == 'stepped':
        self.${id} = ${id} = spsa.StepPins(${reset}, ${step}, ${first_index}, ${active_low}, ${pulse_s})
        % else:
        self.${id} = ${id} = spsa.ParallelPins(${data}, ${strobe if kind == 'strobed' else None}, ${active_low}, ${pulse_s})
        % endif

documentation: |-
    How an array's stored beams are selected, for USRP GPIO Front End and USRP Stand-In. Pins count from 0 in their bank.

    Parallel Index: the beam's index in binary on Data Pins, least significant first. With a strobe, the array takes \
    it at the leading edge of a pulse.
    Reset and Increment: a pulse on the one pin selects Index After Reset, and each pulse on the other the next beam.
    Active-Low Pins: a list of those that are inverted.
    Pulse: the least time between two writes.

file_format: 1
