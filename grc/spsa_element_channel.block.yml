id: spsa_element_channel
label: Element Channel
category: '[SPSA]/Simulation'
flags: [python]

parameters:
-   id: scenario
    label: Scenario
    dtype: raw
    default: spsa.Scenario(spsa.PlanarArray(1, 4))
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
    multiplicity: ${ min(scenario.array.size, 256) if hasattr(scenario, 'array') else 1 }
-   id: truth
    domain: message
    optional: true
-   id: attitude
    domain: message
    optional: true

asserts:
- ${ hasattr(scenario, 'array') and scenario.array.size <= 256 or not "Scenario needs an SPSA Scenario of at most 256 elements" }
- ${ not scenario.latency_s or not "Set the latency in the front end, and not in the scenario" }
- ${ scenario.elements.phase_bits is None and not scenario.elements.settling_s or not "There are no phase shifters here, so no Phase Bits or Settling" }
- ${ scenario.elements.leakage_db is None and scenario.elements.receiver_noise_db is None or not "There is no combiner here, so no Leakage or Receiver Noise" }
- ${ report_rate > 0 or not "Truth Rate must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: spsa.element_channel(${scenario}, report_rate=${report_rate})

documentation: |-
    A simulated array on a moving vehicle, as a coherent receiver sees it. It feeds Coherent Front End.

    Input: the satellite's signal, whose mean power is the scenario's Input Power.
    Outputs: one for each element (a grid's row by row), each with its own noise and with the upstream tags. There can be up \
    to 256.
    truth: time_s, u and v, at Truth Rate in stream time.
    attitude: time_s, arrival_s, roll_deg, pitch_deg and yaw_deg, if the scenario has a sensor.

    Scenario: the ID of an SPSA Scenario, or a spsa.Scenario. Its latency and calibration are set in the front end \
    instead, and it has no phase shifters, so no Phase Bits or Settling. It is fixed for the run.

file_format: 1
