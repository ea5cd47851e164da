id: variable_spsa_link
label: SPSA Link
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: gain_db
    label: Gain (dB)
    dtype: real
    default: '0'
-   id: phase_deg
    label: Phase (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_deg else 'part' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if carrier_hz is None else 'none' }
-   id: neighbour
    label: Neighbour
    dtype: raw
    default: None
    hide: part
-   id: blocked
    label: Sky Blocked
    category: Blockage
    dtype: bool
    default: 'False'
    hide: ${ 'none' if blocked else 'part' }
-   id: blockages
    label: Blockages (s)
    category: Blockage
    dtype: raw
    default: '[]'
    hide: ${ 'none' if blockages else 'part' }
-   id: road_s
    label: Road Clear, Blocked (s)
    category: Blockage
    dtype: raw
    default: None
    hide: ${ 'part' if road_s is None else 'none' }
-   id: blockage_db
    label: Blockage Depth (dB)
    category: Blockage
    dtype: real
    default: '35'
    hide: part
-   id: rain_db
    label: Rain Fade (dB)
    category: Fading
    dtype: real
    default: '0'
    hide: ${ 'none' if rain_db else 'part' }
-   id: rain_period_s
    label: Rain Period (s)
    category: Fading
    dtype: raw
    default: None
    hide: ${ ('part' if rain_period_s is None else 'none') if rain_db else 'all' }
-   id: scintillation_db
    label: Scintillation (dB rms)
    category: Fading
    dtype: real
    default: '0'
    hide: ${ 'none' if scintillation_db else 'part' }
-   id: scintillation_hz
    label: Scintillation Corner (Hz)
    category: Fading
    dtype: real
    default: '0.5'
    hide: ${ 'part' if scintillation_db else 'all' }
-   id: rician_k_db
    label: Rician K (dB)
    category: Fading
    dtype: raw
    default: None
    hide: ${ 'part' if rician_k_db is None else 'none' }
-   id: scatter_hz
    label: Scatter Doppler (Hz)
    category: Fading
    dtype: real
    default: '50'
    hide: ${ 'part' if rician_k_db is not None else 'all' }
-   id: blockage_noise_db
    label: Blockage Noise (dB)
    category: Blockage
    dtype: raw
    default: None
    hide: ${ 'part' if blockage_noise_db is None else 'none' }
-   id: neighbours
    label: More Neighbours
    dtype: raw
    default: '[]'
    hide: part
-   id: offset_hz
    label: Offset (Hz)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'none' if offset_hz else 'part' }
-   id: drift_hz_s
    label: Drift (Hz/s)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'none' if drift_hz_s else 'part' }
-   id: traffic
    label: Traffic
    category: Signal
    dtype: raw
    default: None
    hide: ${ 'part' if traffic is None else 'none' }
-   id: pulse_rate_hz
    label: Pulses a Second
    category: Radar
    dtype: raw
    default: None
    hide: ${ 'part' if pulse_rate_hz is None else 'none' }
-   id: pulse_s
    label: Pulse Width (s)
    category: Radar
    dtype: real
    default: 1e-4
    hide: part
-   id: pulse_db
    label: Pulse Power (dB)
    category: Radar
    dtype: real
    default: '19.6'
    hide: part

value: |-
    ${ spsa.Link(
        gain_db=gain_db, phase_deg=phase_deg, carrier_hz=carrier_hz, neighbour=neighbour, blocked=blocked,
        blockages=blockages, road_s=road_s, blockage_db=blockage_db, rain_db=rain_db, rain_period_s=rain_period_s,
        scintillation_db=scintillation_db, scintillation_hz=scintillation_hz, rician_k_db=rician_k_db,
        scatter_hz=scatter_hz, blockage_noise_db=blockage_noise_db, neighbours=neighbours, offset_hz=offset_hz,
        drift_hz_s=drift_hz_s, traffic=traffic, pulse_rate_hz=pulse_rate_hz, pulse_s=pulse_s, pulse_db=pulse_db,
    ) }

asserts:
- ${ abs(gain_db) <= 120 or not "Gain must be within 120 dB of 0" }
- ${ min(blockage_db, rain_db, scintillation_db) >= 0 or not "The depth of a fade cannot be negative" }
- ${ 0 <= scatter_hz <= 400 or not "Scatter Doppler must be from 0 to 400 Hz" }
- ${ 0 <= (blockage_noise_db or 0) <= 30 or not "Blockage Noise must be from 0 to 30 dB" }
- ${ (pulse_rate_hz or 0) * pulse_s <= 1 or not "So many pulses of this width would overlap" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Link(**{
            'gain_db': ${gain_db}, 'phase_deg': ${phase_deg}, 'carrier_hz': ${carrier_hz}, 'neighbour': ${neighbour},
            'blocked': ${blocked}, 'blockages': ${blockages}, 'road_s': ${road_s}, 'blockage_db': ${blockage_db},
            'rain_db': ${rain_db}, 'rain_period_s': ${rain_period_s}, 'scintillation_db': ${scintillation_db},
            'scintillation_hz': ${scintillation_hz}, 'rician_k_db': ${rician_k_db}, 'scatter_hz': ${scatter_hz},
            'blockage_noise_db': ${blockage_noise_db}, 'neighbours': ${neighbours}, 'offset_hz': ${offset_hz},
            'drift_hz_s': ${drift_hz_s}, 'traffic': ${traffic}, 'pulse_rate_hz': ${pulse_rate_hz},
            'pulse_s': ${pulse_s}, 'pulse_db': ${pulse_db},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Link(**{
            'gain_db': ${gain_db}, 'phase_deg': ${phase_deg}, 'carrier_hz': ${carrier_hz}, 'neighbour': ${neighbour},
            'blocked': ${blocked}, 'blockages': ${blockages}, 'road_s': ${road_s}, 'blockage_db': ${blockage_db},
            'rain_db': ${rain_db}, 'rain_period_s': ${rain_period_s}, 'scintillation_db': ${scintillation_db},
            'scintillation_hz': ${scintillation_hz}, 'rician_k_db': ${rician_k_db}, 'scatter_hz': ${scatter_hz},
            'blockage_noise_db': ${blockage_noise_db}, 'neighbours': ${neighbours}, 'offset_hz': ${offset_hz},
            'drift_hz_s': ${drift_hz_s}, 'traffic': ${traffic}, 'pulse_rate_hz': ${pulse_rate_hz},
            'pulse_s': ${pulse_s}, 'pulse_db': ${pulse_db},
        }))

documentation: |-
    A spsa.Link, for SPSA Scenario: the path from satellite to array. Each effect is off at 0 or None.

    Gain and Phase: the channel's constant. Noise is scaled with it, so the SNR stays as stated.
    Carrier: gives a satellite whose range changes its Doppler shift.
    Neighbour: an SPSA Neighbour. More Neighbours: a list of them, as in [east, west].
    Blockages: (start, stop) of each, as in [(2, 3), (7, 7.5)].
    Road: the mean lengths of clear and blocked stretches, as in (8, 1).
    Rain Fade: constant, or swelling from 0 to this depth and back every Rain Period.
    Rician K: the direct path's power over that of the scattered ones.
    Blockage Noise: how far a warm obstacle raises the noise. 3.6 dB is 2.3 times.
    Offset and Drift: the wanted signal's frequency at the start, and its rate of change.
    Traffic: when the wanted signal is on: 'frames:RATE,IDLE_SHARE', 'periodic:ON_S,OFF_S' or \
    'bursts:ON_MIN,ON_MAX,OFF_MIN,OFF_MAX', with the quotes, or a spsa.Traffic.
    Pulses: a radar's. Each raises the noise by Pulse Power.

file_format: 1
