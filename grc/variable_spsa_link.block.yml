id: variable_spsa_link
label: SPSA Link
category: '[SPSA]'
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

value: |-
    ${ spsa.Link(
        gain_db=gain_db, phase_deg=phase_deg, carrier_hz=carrier_hz, neighbour=neighbour, blocked=blocked,
        blockages=blockages, road_s=road_s, blockage_db=blockage_db, rain_db=rain_db,
        rain_period_s=rain_period_s, scintillation_db=scintillation_db, scintillation_hz=scintillation_hz,
        rician_k_db=rician_k_db, scatter_hz=scatter_hz,
    ) }

asserts:
- ${ abs(gain_db) <= 120 }
- ${ min(blockage_db, rain_db, scintillation_db) >= 0 }
- ${ 0 <= scatter_hz <= 400 }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Link(**{
            'gain_db': ${gain_db}, 'phase_deg': ${phase_deg}, 'carrier_hz': ${carrier_hz},
            'neighbour': ${neighbour}, 'blocked': ${blocked}, 'blockages': ${blockages}, 'road_s': ${road_s},
            'blockage_db': ${blockage_db}, 'rain_db': ${rain_db}, 'rain_period_s': ${rain_period_s},
            'scintillation_db': ${scintillation_db}, 'scintillation_hz': ${scintillation_hz},
            'rician_k_db': ${rician_k_db}, 'scatter_hz': ${scatter_hz},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Link(**{
            'gain_db': ${gain_db}, 'phase_deg': ${phase_deg}, 'carrier_hz': ${carrier_hz},
            'neighbour': ${neighbour}, 'blocked': ${blocked}, 'blockages': ${blockages}, 'road_s': ${road_s},
            'blockage_db': ${blockage_db}, 'rain_db': ${rain_db}, 'rain_period_s': ${rain_period_s},
            'scintillation_db': ${scintillation_db}, 'scintillation_hz': ${scintillation_hz},
            'rician_k_db': ${rician_k_db}, 'scatter_hz': ${scatter_hz},
        }))

documentation: |-
    A spsa.Link, for SPSA Scenario: the path from satellite to array. Each effect is off at 0 or None.

    Gain and Phase: the channel's constant. Noise is scaled with it, so the SNR stays as stated.
    Carrier: gives a satellite whose range changes its Doppler shift.
    Neighbour: an SPSA Neighbour.
    Blockages: (start, stop) of each, as in [(2, 3), (7, 7.5)].
    Road: the mean lengths of clear and blocked stretches, as in (8, 1).
    Rain Fade: constant, or swelling from 0 to this depth and back every Rain Period.
    Rician K: the direct path's power over that of the scattered ones.

file_format: 1
