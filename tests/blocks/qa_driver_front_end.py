import math
import sys
import threading

import numpy as np
import pmt
from driver_rig import Counting, DriverLoop, Patient
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import Relay, Tamper, Warnings, finish, message, post, run, tag
from support import wait_until

ROW = spsa.PlanarArray(1, 4)
CLEAN = spsa.Scenario(ROW, snr_db=math.inf, motion="still", satellite=spsa.Look(0, 90))
LEFT = {"snr_db": 5, "motion": "still", "satellite": spsa.Look(270, 60)}  # v = 0.5


def wrong_readings(loop):
    return [r for r in loop.readings if abs(r.power - (r.name % 4 + 1) ** 2) > 1e-3]


def drivers():
    return [thread for thread in threading.enumerate() if thread.name == "spsa driver"]


class qa_driver_front_end(gr_unittest.TestCase):
    def test_every_reading_is_of_its_own_beam_though_the_radio_and_the_flowgraph_buffer(self):
        loop = DriverLoop(CLEAN, Counting, between=[Tamper()]).read(40)  # the slow block backs the stream up
        self.assertEqual(wrong_readings(loop), [])
        self.assertFalse(any(math.isnan(reading.power) for reading in loop.readings))

    def test_a_buffer_that_is_stated_too_short_shows_the_beam_before(self):
        self.assertTrue(wrong_readings(DriverLoop(CLEAN, Counting, radio_buffer_s=60, buffer_s=0).read(8)))

    def test_it_finds_the_satellite_through_a_calibration(self):
        elements = spsa.Elements(phase_error_deg=360)
        scenario = spsa.Scenario(spsa.PlanarArray(4, 4), elements=elements, **LEFT)
        calibration = spsa.Calibration(np.degrees(np.angle(elements.errors(scenario.array, 0))))
        direction = DriverLoop(scenario, Patient, calibration=calibration).lock()
        np.testing.assert_allclose(direction, (0, 0.5), atol=0.12)

    def test_the_steering_sign_mends_an_array_that_takes_delays(self):
        for sign in (1, -1):
            loops = []
            scenario = spsa.Scenario(spsa.PlanarArray(1, 8), **LEFT)

            def delays(phase_deg, on, loops=loops):
                loops[0].radio.set_phases(-phase_deg, on)

            loops.append(DriverLoop(scenario, Patient, driver=delays, steering_sign=sign))
            self.assertAlmostEqual(loops[0].lock()[1], -0.5 * sign, delta=0.06)

    def test_held_weights_reach_the_driver_after_malformed_messages_and_the_stream_is_untouched(self):
        top, sink, calls = gr.top_block(), blocks.vector_sink_c(), []
        front_end = spsa.driver_front_end(ROW, lambda *call: calls.append(call))
        source = blocks.vector_source_c([1, 2j, 3], True, 1, [tag(1, "mark", pmt.PMT_T)])
        top.connect(source, blocks.throttle(gr.sizeof_gr_complex, 1e4), front_end, sink)
        with Warnings() as warnings:
            top.start()
            for value in (pmt.PMT_T, message(weights=np.ones(3)), message(weights=np.array([1, 1j, -1j, 0], "c8"))):
                post(front_end, "weights", value)
            wait_until(lambda: calls and len(sink.tags()) > 1)
            top.stop()
            finish(top)
        self.assertIn("dropped a message on `weights`", warnings)
        self.assertEqual([part.tolist() for part in calls[0]], [[[0, 270, 90, 0]], [[True, True, True, False]]])
        self.assertEqual(list(sink.data()[:4]), [1, 2j, 3, 1])
        self.assertEqual([(found.offset, str(found.key)) for found in sink.tags()[:2]], [(1, "mark"), (4, "mark")])

    def test_unchanged_weights_cost_no_call(self):
        calls = []
        loop = DriverLoop(CLEAN, "fixed", driver=lambda *call: calls.append(call)).read(8)
        self.assertEqual(len(calls), 1)
        self.assertEqual(loop.readings[1].start, loop.readings[0].end)

    def test_a_driver_that_raises_or_exits_stops_the_run_with_its_cause(self):
        for driver, cause in ((lambda *_: 1 / 0, "ZeroDivisionError: division"), (lambda *_: sys.exit("gone"), "gone")):
            loop = DriverLoop(CLEAN, Counting, driver=driver)
            run(loop.top)
            self.assertIn(cause, loop.front_end.fault)
        wait_until(lambda: not drivers())

    def test_a_driver_that_hangs_stops_the_run_and_is_not_called_again_meanwhile(self):
        release, calls = threading.Event(), []
        loop = DriverLoop(CLEAN, Counting, driver=lambda *call: (calls.append(call), release.wait()), timeout_s=0.05)
        for _ in range(2):
            run(loop.top)
            self.assertIn("the driver has not returned for 0.05 s", loop.front_end.fault)
        self.assertLessEqual(len(calls), 1)
        release.set()
        wait_until(lambda: not drivers())

    def test_no_thread_outlives_a_stop_and_it_starts_again(self):
        loop = DriverLoop(CLEAN, Counting)
        for _ in range(3):
            loop.read(5)
            wait_until(lambda: not drivers())
        self.assertEqual(wrong_readings(loop), [])

    def test_a_lost_last_tag_costs_its_reading_and_not_the_run(self):
        loop = DriverLoop(CLEAN, Counting, between=[Tamper(keep=lambda name: name != 3)], patience_s=1).read(8)
        self.assertTrue(math.isnan(loop.readings[3].power))
        self.assertEqual(wrong_readings(loop), [])

    def test_repeated_messages_play_once(self):
        loop = DriverLoop(CLEAN, Counting, weights=Relay(lambda count, value: [value, value])).read(9)
        self.assertEqual([reading.name for reading in loop.readings[:9]], list(range(9)))

    def test_bad_settings_are_named(self):
        cases = {"driver": None, "steering_sign": 0, "buffer_s": -1, "timeout_s": 0, "calibration": 7}
        for name, value in cases.items():
            with self.assertRaisesRegex(spsa.InputError, name):
                spsa.driver_front_end(ROW, **{"driver": print, name: value})


if __name__ == "__main__":
    gr_unittest.run(qa_driver_front_end)
