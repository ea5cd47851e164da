id: spsa_usrp_stand_in
label: USRP Stand-In
category: '[SPSA]/Stand-ins'
flags: [python]

parameters:
-   id: codebook
    label: Codebook
    dtype: raw
    default: None
-   id: pins
    label: Pin Map
    dtype: raw
    default: spsa.ParallelPins([0, 1, 2, 3, 4, 5])
-   id: radio
    label: Radio
    dtype: string
    default: "'x310'"
    options: ["'b200'", "'b210'", "'x300'", "'x310'", "'n300'", "'n310'", "'n320'", "'x410'"]
    option_labels: [B200 (has no GPIO header), B210, X300, X310, N300, N310, N320, X410]
-   id: bank
    label: GPIO Bank
    dtype: string
    default: ''
    hide: ${ 'none' if bank else 'part' }
-   id: scenario
    label: Scenario Variable
    dtype: raw
    default: None
    hide: ${ 'none' if scenario else 'part' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    hide: ${ 'all' if scenario else 'none' }
-   id: snr_db
    label: Element SNR (dB)
    dtype: real
    default: '-2'
    hide: ${ 'all' if scenario else 'none' }
-   id: motion
    label: Motion
    dtype: enum
    default: car
    options: [car, ship, aircraft, still]
    option_labels: [Car, Ship, Aircraft, Still]
    hide: ${ 'all' if scenario else 'none' }
-   id: latency_s
    label: Round Trip (s)
    dtype: real
    default: '0.001'
    hide: ${ 'all' if scenario else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'all' if scenario else 'part' }
-   id: packet_samples
    label: Packet (samples)
    category: Host
    dtype: int
    default: '2000'
    hide: part
-   id: overflows
    label: Overflows (s, s)
    category: Host
    dtype: raw
    default: '[]'
    hide: ${ 'none' if overflows else 'part' }
-   id: stalls
    label: Stalls (s, s)
    category: Host
    dtype: raw
    default: '[]'
    hide: ${ 'none' if stalls else 'part' }
-   id: buffer_s
    label: Buffer (s)
    category: Host
    dtype: real
    default: '0.1'
    hide: part
-   id: lock_step
    label: Lock-Step
    category: Host
    dtype: bool
    default: 'True'
    hide: part
-   id: report_rate
    label: Truth Rate (Hz)
    category: Host
    dtype: real
    default: '50'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: command
    domain: message
    optional: true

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
- ${ codebook is not None or not "Codebook needs the ID of an SPSA Codebook" }
- ${ radio.lower() in 'b200 b210 x300 x310 n300 n310 n320 x410'.split() or not "Radio must be one of those listed" }
- ${ max(pins.pins) < (8 if radio.lower().startswith('b') else 24 if radio.lower() == 'x410' else 12) or not "Pins count from 0, and a B210 has 8, an X410 24 and the others 12" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ 1 <= packet_samples <= 32768 or not "Packet must be from 1 to 32768 samples" }
- ${ -100 <= snr_db <= 300 or snr_db == float('inf') or not "Element SNR must be from -100 to 300 dB, or infinite" }
- ${ 0 <= latency_s <= 1 or not "Round Trip must be from 0 to 1 s" }
- ${ seed >= 0 or not "Seed cannot be negative" }
- ${ all(len(span) == 2 and span[0] >= 0 and 0 < span[1] <= 60 for span in [*overflows, *stalls]) or not "Each overflow and stall is a time from 0 and a length of up to 60 s" }
- ${ 0 <= buffer_s <= 60 or not "Buffer must be from 0 to 60 s" }
- ${ report_rate > 0 or not "Truth Rate must be above 0" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.usrp_stand_in(
            ${codebook},
            ${pins},
            ${radio},
        % if scenario():
            ${scenario},
        % else:
            sample_rate=${sample_rate},
            snr_db=${snr_db},
            motion=${repr(str(motion))},
            latency_s=${latency_s},
            seed=${seed},
        % endif
            bank=${bank},
            packet_samples=${packet_samples},
            overflows=${overflows},
            stalls=${stalls},
            buffer_s=${buffer_s},
            lock_step=${lock_step},
            report_rate=${report_rate},
        )

documentation: |-
    Takes the place of UHD: USRP Source, with a simulated array behind its GPIO pins. It behaves as the source code of \
    gr-uhd and UHD says that a USRP does, and has not been compared with a radio.

    Input: the satellite's signal. Put a Throttle before it, never after.
    Output: the array's output in packets, with rx_time, rx_rate and rx_freq tags at the start and after each \
    overflow, and the simulated host's clock in a host_time tag on each packet.
    command: time and gpio commands, as for the USRP source.
    truth: time_s, u, v and nrsp, at Truth Rate in stream time.
    attitude: time_s, arrival_s, roll_deg, pitch_deg and yaw_deg, if the scenario has a sensor.

    Codebook, Pin Map, GPIO Bank: what the array has stored, and how it is wired. It hears nothing until a stored beam \
    is selected.
    Scenario Variable: an SPSA Scenario, which replaces the settings below it. Its latency is the round trip.
    Overflows: a list of (time, length) of dropped samples, as in [(1.0, 0.02)].
    Stalls: the same, for which the host does nothing. What exceeds Buffer overflows.
    Lock-Step: send each packet only when USRP GPIO Front End has dealt with the last, so that a seeded run repeats \
    exactly. Turn it off if other blocks send the commands.

file_format: 1
