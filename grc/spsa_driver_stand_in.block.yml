id: spsa_driver_stand_in
label: Driver Stand-In
category: '[SPSA]/Stand-ins'
flags: [show_id, python]

parameters:
-   id: scenario
    label: Scenario
    dtype: raw
    default: spsa.Scenario(spsa.PlanarArray(1, 8))
-   id: buffer_s
    label: Radio Buffer (s)
    dtype: real
    default: '0.005'
-   id: call_s
    label: Call Time (s)
    dtype: real
    default: '0.002'
-   id: report_rate
    label: Truth Rate (Hz)
    dtype: real
    default: '50'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: truth
    domain: message
    optional: true
-   id: attitude
    domain: message
    optional: true

asserts:
- ${ hasattr(scenario, 'array') or not "Scenario needs the ID of an SPSA Scenario" }
- ${ 0 <= buffer_s <= 60 and 0 <= call_s <= 60 or not "Radio Buffer and Call Time must be from 0 to 60 s" }
- ${ report_rate > 0 or not "Truth Rate must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: spsa.driver_stand_in(${scenario}, buffer_s=${buffer_s}, call_s=${call_s}, report_rate=${report_rate})

documentation: |-
    A stand-in for a radio behind an array that is set through a vendor's API. Give its ID to Driver Front End.

    Input: the satellite's signal, through a Throttle.
    Output: the simulated array's output, with upstream tags, and no tag to say when a change took effect.
    truth: time_s, u, v and nrsp, at Truth Rate in stream time.
    attitude: time_s, arrival_s, roll_deg, pitch_deg and yaw_deg, if the scenario has a sensor.

    Scenario: the ID of an SPSA Scenario, or a spsa.Scenario. It is fixed for the run.
    Radio Buffer: how much the radio has taken and not yet delivered. Those samples still show the old beam.
    Call Time: how long the driver takes to set the array.

file_format: 1
