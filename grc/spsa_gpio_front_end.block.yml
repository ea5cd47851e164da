id: spsa_gpio_front_end
label: USRP GPIO Front End
category: '[SPSA]/Front Ends'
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
-   id: usrp
    label: USRP Source ID
    dtype: string
    default: ''
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: dwell
    label: Dwell (samples)
    dtype: int
    default: '1000'
-   id: lead_s
    label: Lead (s)
    category: Timing
    dtype: real
    default: '0.02'
    hide: part
-   id: round_trip_s
    label: Round Trip (s)
    category: Timing
    dtype: real
    default: '0.004'
    hide: part
-   id: packet_samples
    label: Packet (samples)
    category: Timing
    dtype: int
    default: '2000'
    hide: part
-   id: patience_s
    label: Patience (s)
    category: Timing
    dtype: real
    default: '2'
    hide: part
-   id: mboard
    label: Motherboard
    dtype: int
    default: '0'
    hide: ${ 'none' if mboard else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: weights
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: command
    domain: message
-   id: events
    domain: message
    optional: true

asserts:
- ${ codebook is not None or not "Codebook needs the ID of an SPSA Codebook" }
- ${ radio.lower() in 'b200 b210 x300 x310 n300 n310 n320 x410'.split() or not "Radio must be one of those listed" }
- ${ max(pins.pins) < (8 if radio.lower().startswith('b') else 24 if radio.lower() == 'x410' else 12) or not "Pins count from 0, and a B210 has 8, an X410 24 and the others 12" }
- ${ 1 <= sample_rate <= 1e11 or not "Sample Rate must be from 1 to 1e11" }
- ${ 1 <= packet_samples <= 32768 or not "Packet must be from 1 to 32768 samples" }
- ${ usrp == '' or usrp.isidentifier() or not "USRP Source ID must be empty, or the ID of that block" }
- ${ 1 <= dwell <= 10**9 or not "Dwell must be from 1 to 1e9 samples" }
- ${ round_trip_s >= 0 and 4 * packet_samples / sample_rate + round_trip_s - 1e-9 <= lead_s <= 1 or not "Lead must cover four packets and the Round Trip, and be at most 1 s" }
- ${ not radio.lower().startswith('b') or 2 * dwell + 1e-3 >= lead_s * sample_rate + packet_samples or not "A B210 queues two writes, so two dwells must cover the Lead and a packet" }
- ${ patience_s > 0 or not "Patience must be above 0" }
- ${ 0 <= mboard <= 255 or not "Motherboard must be from 0 to 255" }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.gpio_front_end(
            ${codebook},
            ${pins},
            ${radio},
            sample_rate=${sample_rate},
            dwell=${dwell},
            lead_s=${lead_s},
            round_trip_s=${round_trip_s},
            packet_samples=${packet_samples},
            bank=${bank},
            mboard=${mboard},
        % if usrp():
            usrp=lambda: getattr(self, ${usrp}),
        % endif
            patience_s=${patience_s},
        )

documentation: |-
    Selects an analog array's stored beams by timed writes to a USRP's GPIO. No radio has run it yet: it is tested \
    against USRP Stand-In. A host that cannot keep up says so, and plays fewer probes.

    Input: the stream of UHD: USRP Source, directly, with its rx_time and rx_rate tags.
    Output: the same stream, with a `probe` tag (probe, samples, start) where each probe takes effect. A tag with no \
    samples gives that probe's reading up.
    weights: probes from SPSA Beamformer. Give it the same codebook; a probe that names no beam gets the nearest.
    command: timed gpio writes, for the source's port of that name.
    events: event (overflow, late or stopped), time_s, and the counts overflows, late_writes and lost.

    Codebook, Pin Map: an SPSA Codebook and an SPSA Pin Map.
    Radio: a B210 has the header from revision 6.
    GPIO Bank: empty for the radio's first: FP0, or GPIOA on the X410. FP0B drives no pin by default.
    USRP Source ID: that block's ID, as text. The source takes no messages once the flowgraph stops, so the best beam \
    is then selected by calling it. If this is empty, the last beam stays.
    Dwell: the beamformer's. One that the radio cannot hold is refused at start, with the shortest that it can.
    Lead: from sending a write to its time. It must cover four packets and the round trip. On UHD 4.4 and older, \
    one above 35 ms can keep a multi-channel stream from restarting after an overflow.
    Round Trip: a bound on the time from the radio to the source and back, on an idle host.
    Packet: the source's spp.
    Patience: after so long, a silent stream is reported, and readings that nobody has answered are given up.

file_format: 1
