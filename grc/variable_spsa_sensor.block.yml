id: variable_spsa_sensor
label: SPSA Sensor
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: rate_hz
    label: Rate (Hz)
    dtype: real
    default: '100'
-   id: noise_deg
    label: Noise (deg rms)
    dtype: real
    default: '0'
    hide: ${ 'none' if noise_deg else 'part' }
-   id: bias_deg
    label: Bias (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if bias_deg else 'part' }
-   id: drift_deg_s
    label: Drift (deg/s)
    dtype: real
    default: '0'
    hide: ${ 'none' if drift_deg_s else 'part' }
-   id: delay_s
    label: Delay (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if delay_s else 'part' }
-   id: heading_offset_deg
    label: Heading Offset (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if heading_offset_deg else 'part' }

value: ${ spsa.Sensor(rate_hz, noise_deg, bias_deg, drift_deg_s, delay_s, heading_offset_deg) }

asserts:
- ${ 0.01 <= rate_hz <= 1e4 or not "Rate must be from 0.01 to 10,000 Hz" }
- ${ 0 <= noise_deg <= 180 or not "Noise must be from 0 to 180 degrees" }
- ${ 0 <= delay_s <= 10 or not "Delay must be from 0 to 10 s" }
- ${ abs(heading_offset_deg) <= 360 or not "Heading Offset must be within 360 degrees" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Sensor(${rate_hz}, ${noise_deg}, ${bias_deg}, ${drift_deg_s}, ${delay_s}, ${heading_offset_deg})

documentation: |-
    A spsa.Sensor, for SPSA Scenario: a simulated inertial sensor. Connect the front end's `attitude` port to the \
    beamformer's.

    Noise, Bias and Drift apply to each of roll, pitch and yaw. Delay is the time from a sample to its arrival.
    Heading Offset is a constant error on yaw alone, as of a sensor that does not know north.

file_format: 1
