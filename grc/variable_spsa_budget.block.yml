id: variable_spsa_budget
label: SPSA Budget
category: '[SPSA]/Settings'
flags: [show_id, python]

parameters:
-   id: eirp_dbw
    label: EIRP (dBW)
    dtype: real
    default: '52'
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: 12.45e9
-   id: element_gt_db_k
    label: Element G/T (dB/K)
    dtype: real
    default: '-19.1'
-   id: losses_db
    label: Other Losses (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if losses_db else 'part' }
-   id: required_db
    label: Required SNR (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if required_db is None else 'none' }
-   id: range_km
    label: Range (km)
    dtype: raw
    default: None
    hide: ${ 'part' if range_km is None else 'none' }

value: |-
    ${ spsa.Budget(
        eirp_dbw=eirp_dbw, carrier_hz=carrier_hz, element_gt_db_k=element_gt_db_k, losses_db=losses_db,
        required_db=required_db, range_km=range_km,
    ) }

asserts:
- ${ 1e3 <= carrier_hz <= 1e13 or not "Carrier is in Hz, such as 12.45e9" }
- ${ losses_db >= 0 or not "Other Losses cannot be negative" }

templates:
    imports: from gnuradio import spsa
    var_make: |-
        self.${id} = ${id} = spsa.Budget(**{
            'eirp_dbw': ${eirp_dbw}, 'carrier_hz': ${carrier_hz}, 'element_gt_db_k': ${element_gt_db_k},
            'losses_db': ${losses_db}, 'required_db': ${required_db}, 'range_km': ${range_km},
        })
    # Names are quoted, because GRC would put `self.` before a keyword that is also a variable's name.
    callbacks:
    - |-
        self.set_${id}(spsa.Budget(**{
            'eirp_dbw': ${eirp_dbw}, 'carrier_hz': ${carrier_hz}, 'element_gt_db_k': ${element_gt_db_k},
            'losses_db': ${losses_db}, 'required_db': ${required_db}, 'range_km': ${range_km},
        }))

documentation: |-
    A spsa.Budget, for SPSA Scenario: a link's figures from data sheets, in place of the SNR at an element. Range and \
    scan loss then follow the satellite.

    EIRP: the satellite's, towards the site.
    Element G/T: of one element, at boresight.
    Required SNR: at the array's output.
    Range: for a satellite that is given by look angles. A slot or an orbit has its own.

file_format: 1
