"""Small real flowgraphs for the tests of the loop."""

import logging
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, spsa

from support import wait_until

ARRAY = spsa.PlanarArray(8, 8)


def message(**fields):
    """A dict as a user's own block would build it."""
    return pmt.to_pmt(fields)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def post(block, port, value):
    block.to_basic_block()._post(pmt.intern(port), value)


def received(sink):
    """All that a Message Debug was sent, once the flowgraph has ended. It can end with its last messages unread."""
    stored = [sink.get_message(index) for index in range(sink.num_messages())]
    while (unread := sink.delete_head_nowait(pmt.intern("store"))) is not None:
        stored.append(unread)
    return [pmt.to_python(value) for value in stored]


def run(top, *arguments):
    """Run to the end, and fail where it would hang."""
    top.start(*arguments)
    finish(top)


def finish(top):
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(120)
    hung = waiter.is_alive()
    top.stop()
    waiter.join()
    assert not hung, "the flowgraph did not end"


class Warnings(logging.Handler):
    """Collects what the blocks log."""

    def __enter__(self):
        self.lines = []
        logging.getLogger("gnuradio.spsa").addHandler(self)
        return self

    def __exit__(self, *_):
        logging.getLogger("gnuradio.spsa").removeHandler(self)

    def emit(self, record):
        self.lines.append(record.getMessage())

    def __contains__(self, text):
        return any(text in line for line in self.lines)


class Relay(gr.basic_block):
    """Posts `change(number, message)`, a list, for each message."""

    def __init__(self, change):
        gr.basic_block.__init__(self, "relay", None, None)
        self.change, self.count = change, 0
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.relay)

    def relay(self, value):
        self.count += 1
        for changed in self.change(self.count, value):
            self.message_port_pub(pmt.intern("out"), changed)


class Tamper(gr.sync_block):
    """Passes a stream through `change(offset, samples)`, and only the probe tags for which `keep(name)` holds."""

    def __init__(self, change=lambda offset, samples: samples, keep=lambda name: True):
        gr.sync_block.__init__(self, "tamper", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.change, self.keep = change, keep

    def work(self, inputs, outputs):
        outputs[0][:] = self.change(self.nitems_read(0), inputs[0].copy())
        for found in self.get_tags_in_window(0, 0, len(outputs[0])):
            fields = pmt.to_python(found.value)
            if not fields["samples"] or self.keep(fields["probe"]):
                self.add_item_tag(0, found)
        return len(outputs[0])


class Rig:
    """Runs a subclass's `top`, whose beamformer adds to `readings`."""

    def run(self, *arguments):
        run(self.top, *arguments)
        return self

    def wait_for_readings(self, more):
        goal = len(self.readings) + more
        wait_until(lambda: len(self.readings) >= goal, f"{more} more readings")

    def stop(self):
        self.top.stop()
        finish(self.top)


class Loop(Rig):
    """Source, channel, detector and beamformer, with room for other blocks between them."""

    def __init__(self, samples=100_000, *, top=None, between=(), power=None, weights=None, detector=None, **settings):
        self.top = top or gr.top_block()
        patience_s, array = settings.pop("patience_s", 30), settings.pop("array", ARRAY)
        beamformer = {"array": array, "dwell": 500, "patience_s": patience_s, **settings.pop("beamformer", {})}
        self.source = spsa.signal_source("tone", samples)
        settings = {"snr_db": 0, "motion": "turn:30", "wait_for_weights": weights is not None, **settings}
        self.channel = spsa.upa_channel(array, patience_s=patience_s, **settings)
        self.detector = detector or spsa.power_detector()
        self.beamformer = spsa.spsa_beamformer(**beamformer)
        self.sink = blocks.vector_sink_c() if samples else blocks.null_sink(gr.sizeof_gr_complex)
        self.readings = []
        self.beamformer.on_reading = lambda reading, time_s: self.readings.append(reading)
        self.kept = (between, power, weights)
        self.top.connect(self.source, self.channel, *between, self.detector)
        self.top.connect(self.channel, self.sink)
        self.join(self.detector, "power", power, self.beamformer)
        self.join(self.beamformer, "weights", weights, self.channel)

    def join(self, sender, port, relay, receiver):
        if relay is None:
            self.top.msg_connect(sender, port, receiver, port)
        elif relay:
            self.top.msg_connect(sender, port, relay, "in")
            self.top.msg_connect(relay, "out", receiver, port)

    @property
    def output(self):
        return np.array(self.sink.data(), np.complex64)

    @property
    def on_target(self):
        """Whether the tracker is locked, and within half a dB of the satellite at its last reading."""
        tracker = self.beamformer.tracker
        truth = self.channel.channel.field.direction(self.readings[-1].end)
        return tracker.state == "locked" and tracker.array.nrsp(tracker.weights, *truth) > 0.89
