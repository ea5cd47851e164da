id: spsa_beam_view
label: QT GUI Beam View
category: '[SPSA]/Views'
flags: [python, need_qt_gui]

parameters:
-   id: span_s
    label: Time Span (s)
    dtype: real
    default: '10'
-   id: refresh_hz
    label: Refresh Rate (Hz)
    dtype: real
    default: '15'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    default: ''
    hide: part

inputs:
-   id: status
    domain: message
-   id: truth
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= span_s <= 1e6 }
- ${ 0.1 <= refresh_hz <= 60 }

templates:
    imports: from gnuradio import spsa
    make: |-
        spsa.beam_view(span_s=${span_s}, refresh_hz=${refresh_hz})
        ${gui_hint() % f'self.{id}.widget'}

documentation: |-
    Shows the beam over the sky, the estimated direction with its trail, the elements' phases, the power against \
    time and the lock state. With an attitude it adds a sky plot of the look angles, with any hand-overs, and the \
    pointing error. The bottom line says why it is not locked or may not transmit. It needs the `view` extra.

    status: from SPSA Beamformer, Controller, Terminal or Meter Terminal. It needs no more, so it works on hardware.
    truth: from a simulated front end. It adds the satellites' true directions and the loss, calls a lock off the \
    satellite that, and charts the true SNR in place of the power.

    Time Span: how much stream time the trail and the charts cover.
    Refresh Rate: the most redraws a second. There are fewer where drawing would take time from the loop.
    GUI Hint: [tab_id@tab_index:] row, col, row_span, col_span, as for the stock sinks.

file_format: 1
