import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, pdu, spsa
from gpio_rig import CODEBOOK, PINS, GpioLoop, rx_time, true_power

from rig import Warnings, finish, message, post, received, run, tag
from support import wait_until

TROUBLE = {
    "stalls": [*((0.003 + 0.0947 * count, 0.05) for count in range(4)), (0.5, 0.13)],
    "overflows": [(0.4007, 0.0003), (0.43, 0.03)],
}


class Bench:
    """The front end behind a source that has only the tags of a real one."""

    def __init__(self, tags, samples=1000, **settings):
        self.top, self.commands, self.events = gr.top_block(), blocks.message_debug(), blocks.message_debug()
        self.front_end, self.sink = spsa.gpio_front_end(CODEBOOK, PINS, **settings), blocks.vector_sink_c()
        self.top.connect(blocks.vector_source_c(np.arange(samples), tags=tags), self.front_end, self.sink)
        self.top.msg_connect(self.front_end, "command", self.commands, "store")
        self.top.msg_connect(self.front_end, "events", self.events, "store")


class qa_gpio_front_end(gr_unittest.TestCase):
    def assert_all_true(self, loop):
        self.assertLess(np.nanmax(np.abs(loop.errors())), 1e-3)
        self.assertEqual(loop.usrp.gpio.overfills, 0)

    def test_every_reading_is_exactly_its_beams_and_none_is_lost(self):
        loop = GpioLoop(pins=spsa.ParallelPins([5, 1, 2, 3], 0, active_low=[0, 2])).run()
        self.assert_all_true(loop)
        self.assertGreater(len(loop.readings), 100)
        self.assertFalse(np.isnan(loop.errors()).any())
        self.assertEqual((loop.usrp.gpio.late, received(loop.events)), (0, []))

    def test_trouble_costs_readings_and_credits_none_to_a_wrong_beam(self):
        for pins, radio, dwell in (
            (PINS, "x310", 2500),
            (spsa.StepPins(), "n310", 7500),
            (spsa.ParallelPins([0, 1, 2, 3]), "b210", 11_000),
        ):
            with self.subTest(radio):
                loop = GpioLoop(800_000, pins, radio, dwell, **TROUBLE).run()
                self.assert_all_true(loop)
                lost = np.isnan(loop.errors())
                self.assertGreater(loop.usrp.gpio.late, 0)
                self.assertEqual(lost.sum(), loop.front_end.lost)
                self.assertTrue(lost.any() and not lost[-5:].any())
                self.assertEqual(loop.front_end.overflows, 3)  # the long stall is one too
                self.assertEqual({event["event"] for event in received(loop.events)}, {"late", "overflow"})
                self.assertGreater(loop.readings[-1].end, 780_000)  # dropped samples are counted

    def test_a_run_repeats_exactly_at_any_buffer_size(self):
        first, second = (GpioLoop(250_000, snr_db=0, stalls=[(0.1, 0.05)]).run(size) for size in (100_000, 777))
        np.testing.assert_array_equal(first.readings, second.readings)

    def test_a_pin_map_that_is_not_the_wiring_shows(self):
        loop = GpioLoop(100_000, wired=spsa.ParallelPins([3, 2, 1, 0], strobe=4)).run()
        self.assertGreater(np.abs(loop.errors()).max(), 1)

    def test_probes_on_one_beam_need_no_write_and_unnamed_ones_get_the_nearest(self):
        with Warnings() as warnings:
            loop = GpioLoop(100_000, algorithm="fixed", front_end={"usrp": None}).run()
        self.assertIn("the nearest is used", warnings)
        self.assertEqual(loop.usrp.gpio.writes, 3 + 3)
        nearest = int(np.hypot(*CODEBOOK.directions.T).argmin())
        np.testing.assert_allclose([reading.power for reading in loop.readings], true_power(nearest), rtol=1e-4)

    def test_a_stop_leaves_the_best_beam_no_command_time_and_no_thread_and_a_start_works_again(self):
        for pins in PINS, spsa.StepPins():
            loop = GpioLoop(None, pins, dwell=7500)
            for _ in range(2):
                loop.top.start()
                loop.wait_for_readings(20)
                loop.stop()
                self.assertEqual((loop.usrp.gpio.beam, loop.usrp.gpio.command_time), (7, None))
                self.assertNotIn("spsa watchdog", [thread.name for thread in threading.enumerate()])
            self.assert_all_true(loop)
            self.assertFalse(np.isnan(loop.errors()[-3:]).any())

    def test_malformed_messages_are_logged_and_dropped(self):
        loop = GpioLoop(100_000)
        weights = np.ones(16, np.complex64)
        for value in pmt.from_long(3), message(weights=weights[:4]), message(weights=weights, beam=99):
            post(loop.front_end, "weights", value)
        with Warnings() as warnings:
            loop.run()
        self.assertIn("beam 99 is not in the codebook", warnings)
        self.assertEqual(sum("dropped a message" in line for line in warnings.lines), 3)
        self.assert_all_true(loop)

    def test_commands_have_the_types_that_gr_uhd_converts(self):
        bench = Bench([rx_time(0, 2**40, 0.99)], mboard=1)
        post(bench.front_end, "weights", message(weights=CODEBOOK.weights(5).ravel().astype(np.complex64)))
        bench.top.start()
        wait_until(lambda: bench.commands.num_messages() + bench.commands.nmsgs(pmt.intern("store")) >= 8)
        finish(bench.top)
        commands = received(bench.commands)
        self.assertEqual([commands[0], commands[-1]], [{"mboard": 1, "time": None}] * 2)
        writes = [command["gpio"] for command in commands[1:-1]]
        self.assertEqual({(write["bank"], write["mask"]) for write in writes}, {("FP0", 31)})
        expected = [("CTRL", 0), ("OUT", 0), ("DDR", 31), ("OUT", 5), ("OUT", 21), ("OUT", 5)]
        self.assertEqual([(write["attr"], write["value"]) for write in writes], expected)
        seconds, fraction = commands[4]["time"]
        self.assertEqual(seconds, 2**40 + 1)
        self.assertAlmostEqual(fraction, 0.99 + 0.001 + 0.02 - 1)
        self.assertEqual(bench.sink.data(), list(range(1000)))

    def test_a_stream_that_cannot_be_timed_stops_the_run_with_the_cause(self):
        for tags, cause in (
            ([], "does not begin with an `rx_time` tag"),
            ([tag(0, "rx_time", pmt.from_double(1))], "is not a tuple"),
            ([rx_time(0, 5), tag(0, "rx_rate", pmt.from_double(2e6))], "the radio runs at 2000000"),
            ([rx_time(0, 5), rx_time(500, 4)], "time was set back"),
        ):
            bench = Bench(tags)
            run(bench.top)
            self.assertIn(cause, bench.front_end.fault)

    def test_a_stream_that_stops_is_reported(self):
        top, events = gr.top_block(), blocks.message_debug()
        front_end = spsa.gpio_front_end(CODEBOOK, PINS, patience_s=0.01)
        silent = pdu.pdu_to_tagged_stream(gr.types.complex_t)
        top.connect(silent, front_end, blocks.null_sink(gr.sizeof_gr_complex))
        top.msg_connect(front_end, "command", blocks.message_debug(), "store")
        top.msg_connect(front_end, "events", events, "store")
        top.start()
        wait_until(events.num_messages, "the report")
        top.stop()
        finish(top)
        self.assertEqual(received(events)[0]["event"], "stopped")

    def test_settings_that_cannot_work_on_the_hardware_are_taken_with_a_warning(self):
        for settings, causes in (
            ({"radio": "b200"}, ["a B200 has no GPIO header"]),
            ({"bank": "FP0B"}, ["FP0B drives no pin"]),
            ({"lead_s": 0.036}, ["a lead of 36 ms, above 35 ms"]),
            ({"radio": "b210", "lead_s": 0.035}, []),
        ):
            with Warnings() as warnings:
                spsa.gpio_front_end(CODEBOOK, PINS, dwell=10**5, **settings)
            self.assertEqual(len(warnings.lines), len(causes))
            self.assertTrue(all(cause in warnings for cause in causes))

    def test_no_dwell_is_planned_so_far_ahead_that_a_stream_could_not_restart(self):
        loop, ahead = GpioLoop(300_000, front_end={"lead_s": 0.03}), []
        loop.front_end.on_dwell = lambda order, start, end: ahead.append(start - loop.usrp.channel.position)
        loop.run()
        self.assertTrue(33_000 < max(ahead) <= 35_100, max(ahead))

    def test_a_rate_that_the_radio_cannot_hold_is_refused_with_the_one_that_it_can(self):
        with self.assertRaisesRegex(spsa.InputError, "cannot hold 1000 .* can hold 22.73, .* 44000 samples"):
            spsa.gpio_front_end(CODEBOOK, PINS, "b210")


if __name__ == "__main__":
    gr_unittest.run(qa_gpio_front_end)
