import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import ARRAY, Loop, Relay, finish, message, post, received, run
from support import wait_until


class qa_spsa_controller(gr_unittest.TestCase):
    def wire(self, controller, samples=100_000, **scenario):
        self.top = gr.top_block()
        self.sink = blocks.vector_sink_c() if samples else blocks.null_sink(gr.sizeof_gr_complex)
        self.channel = spsa.upa_channel(ARRAY, patience_s=30, **{"snr_db": 0, "motion": "turn:30", **scenario})
        self.top.connect(spsa.signal_source("tone", samples), self.channel, controller)
        self.top.connect(self.channel, self.sink)
        self.top.msg_connect(controller, "weights", self.channel, "weights")
        return controller

    def listen(self, controller, port):
        sink = blocks.message_debug()
        self.top.msg_connect(controller, port, sink, "store")
        return sink

    def test_it_gives_the_very_samples_that_its_two_parts_give(self):
        self.wire(spsa.spsa_controller(ARRAY, dwell=500, seed=3, guard=20, band_hz=(-2e5, 2e5)))
        run(self.top)
        parts = Loop(detector=spsa.power_detector(20, (-2e5, 2e5), 1e6), beamformer={"seed": 3}).run()
        self.assertTrue(parts.on_target)
        np.testing.assert_array_equal(np.array(self.sink.data(), np.complex64), parts.output)

    def test_status_and_power_come_out_and_a_command_goes_in(self):
        controller = self.wire(spsa.spsa_controller(ARRAY, "two-point"), None)
        status, power = self.listen(controller, "status"), self.listen(controller, "power")
        commander = Relay(lambda count, _: [message(algorithm="fixed", u=0.25, v=0.5)] * (count == 1))
        self.top.msg_connect(controller, "status", commander, "in")
        self.top.msg_connect(commander, "out", controller, "command")
        self.top.start()
        wait_until(lambda: controller.tracker.direction == (0.25, 0.5) and status.num_messages(), "the command")
        self.top.stop()
        finish(self.top)
        self.assertIn("state", received(status)[0])
        self.assertEqual(received(power)[0]["probe"][0], 0)

    def test_attitude_reaches_the_tracker(self):
        times = []

        def listener(array, **settings):
            tracker = spsa.make_tracker("fixed", array, **settings)
            tracker.tell_attitude = lambda _, time_s: times.append(time_s)
            return tracker

        controller = self.wire(spsa.spsa_controller(ARRAY, listener), sensor=spsa.Sensor(rate_hz=100))
        self.top.msg_connect(self.channel, "attitude", controller, "attitude")
        run(self.top)
        self.assertFloatTuplesAlmostEqual(times[:8], np.arange(8) / 100)

    def test_setters_reach_both_parts(self):
        controller = self.wire(spsa.spsa_controller(ARRAY))
        power = self.listen(controller, "power")
        controller.set_algorithm("fixed")
        controller.set_direction(0.1, 0.2)
        controller.set_dwell(2000)
        controller.set_guard(7)
        self.assertEqual(controller.tracker.direction, (0.1, 0.2))
        controller.reset()
        run(self.top)
        last = received(power)[-1]
        self.assertEqual((last["end"][0] - last["start"][0], last["guard"][0]), (2000, 7))
        self.assertEqual(controller.tracker.direction, (0, 0))

    def test_its_band_moves_by_setter_and_by_message(self):
        controller = spsa.spsa_controller(ARRAY, "fixed", band_hz=(1e5, 2e5))
        self.wire(controller, None, snr_db=30, motion="still", satellite=spsa.Look(0, 90))
        power, tuner = self.listen(controller, "power"), Relay(lambda count, value: [value])
        self.top.msg_connect(tuner, "out", controller, "band")
        self.top.start()
        self.addCleanup(finish, self.top)
        self.addCleanup(self.top.stop)

        def hears_the_tone():
            count = power.num_messages()
            return count and pmt.to_python(power.get_message(count - 1))["power"][-1] > ARRAY.size**2 / 2

        wait_until(power.num_messages)
        self.assertFalse(hears_the_tone())
        post(tuner, "in", message(freq=0.0))
        wait_until(hears_the_tone)
        controller.set_band(-3e5, -2e5)
        wait_until(lambda: not hears_the_tone())

    def test_it_listens_for_a_beacon_and_reports_its_frequency(self):
        controller = spsa.spsa_controller(ARRAY, sample_rate=1e5, listen="beacon")
        self.wire(controller, 150_000, sample_rate=1e5, snr_db=-12, motion="still", link=spsa.Link(offset_hz=12e3))
        status = self.listen(controller, "status")
        run(self.top)
        last = received(status)[-1]
        self.assertEqual((last["state"], controller.tracker.dwell), ("locked", 1000))
        self.assertAlmostEqual(last["frequency_hz"], 12e3, delta=50)
        with self.assertRaisesRegex(spsa.InputError, "listens for power"):
            controller.set_band(0, 1e3)

    def test_the_band_lies_within_the_decimated_rate(self):
        spsa.spsa_controller(band_hz=(0, 1e5), decimation=4)
        with self.assertRaisesRegex(spsa.InputError, "band"):
            spsa.spsa_controller(band_hz=(0, 2e5), decimation=4)


if __name__ == "__main__":
    gr_unittest.run(qa_spsa_controller)
