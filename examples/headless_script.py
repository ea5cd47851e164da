#!/usr/bin/env python3
"""headless.grc in plain Python: track a satellite from a car for 5 s of stream time."""

from gnuradio import blocks, gr, spsa

array = spsa.PlanarArray(8, 8, spacing=0.5)
source = spsa.signal_source("qpsk", samples=5_000_000)
channel = spsa.upa_channel(array, sample_rate=1e6, snr_db=-8, motion="car", report_rate=1)
detector = spsa.power_detector()
beamformer = spsa.spsa_beamformer(array, "adaptive", sample_rate=1e6, dwell=1000)

top = gr.top_block()
top.connect(source, channel, detector)
top.msg_connect(detector, "power", beamformer, "power")
top.msg_connect(beamformer, "weights", channel, "weights")
top.msg_connect(channel, "truth", blocks.message_debug(), "print")
top.run()

tracker = beamformer.tracker
print("{} at u = {:.3f}, v = {:.3f}".format(tracker.state, *tracker.direction))
