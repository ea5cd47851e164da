import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import ARRAY, Loop, Warnings, finish, message, post, received
from support import wait_until


class Recorder(spsa.Tracker):
    """A user's tracker that keeps what it is told."""

    def __init__(self, array, **settings):
        super().__init__(array, **settings)
        self.asked, self.told, self.attitudes, self.hints = [], [], [], []

    def ask(self):
        self.asked += [spsa.Probe(self.weights, self.dwell) for _ in range(3)]
        return self.asked[-3:]

    def tell(self, probe, power, time):
        self.told.append((self.asked.index(probe), power, time))

    def tell_attitude(self, array_to_world, time):
        self.attitudes.append((array_to_world, time))

    def expect(self, *cone):
        self.hints.append(cone)

    def reject(self):
        self.hints.append("reject")

    def confirm(self):
        self.hints.append("confirm")


def pair(key, value):
    """As Qt's message widgets send."""
    return pmt.cons(pmt.intern(key), pmt.to_pmt(value))


def reading(name, power):
    return message(probe=name, power=power, start=1000 * name, end=1000 * name + 1000)


class qa_spsa_beamformer(gr_unittest.TestCase):
    def alone(self, algorithm=Recorder, **settings):
        """Start a beamformer whose weights go nowhere."""
        top, beamformer = gr.top_block(), spsa.spsa_beamformer(ARRAY, algorithm, **settings)
        top.msg_connect(beamformer, "weights", blocks.message_debug(), "store")
        top.start()
        self.addCleanup(finish, top)
        self.addCleanup(top.stop)
        return beamformer

    def test_it_locks_and_reports_direction_state_and_snr(self):
        loop, sink = Loop(300_000), blocks.message_debug()
        loop.top.msg_connect(loop.beamformer, "status", sink, "store")
        loop.run()
        reports = received(sink)
        last = reports[-1]
        self.assertEqual((reports[0]["state"], last["state"], last["lost"]), ("acquiring", "locked", 0))
        np.testing.assert_allclose(
            (last["u"], last["v"]), loop.channel.channel.field.direction(last["time_s"] * 1e6), atol=0.02
        )
        self.assertAlmostEqual(last["snr_db"], 0, delta=2.5)
        self.assertTrue(15 <= len(reports) <= 20, "50 a second, and one for each change of state")

    def test_readings_are_matched_by_name_and_bad_ones_cost_only_themselves(self):
        beamformer = self.alone()
        malformed = [
            pmt.PMT_NIL,
            pmt.from_double(1),
            message(probe=0),
            message(probe=[0, 1], power=1.0, start=0, end=1),
        ]
        with Warnings() as warnings:
            for value in [
                *malformed,
                reading(99, 9.0),
                reading(1, 2.0),
                reading(0, 1.0),
                reading(1, 5.0),
                reading(2, 3),
            ]:
                post(beamformer, "power", value)
            wait_until(lambda: len(beamformer.tracker.told) == 3)
        np.testing.assert_equal(beamformer.tracker.told, [(0, np.nan, 0.0015), (1, 2.0, 0.0015), (2, 3.0, 0.0025)])
        self.assertIn("dropped a message on `power`", warnings)

    def test_commands_point_reset_and_change_settings(self):
        beamformer = self.alone()

        def command(value, condition):
            post(beamformer, "command", value)
            wait_until(lambda: condition(beamformer.tracker))

        command(message(u=0.3, v=-0.1), lambda tracker: tracker.direction == (0.3, -0.1))
        command(pmt.cons(pmt.intern("dwell"), pmt.from_long(64)), lambda tracker: tracker.dwell == 64)
        command(pmt.intern("reset"), lambda tracker: tracker.direction == (0, 0) and tracker.dwell == 64)
        first = beamformer.tracker
        with Warnings() as warnings:
            for bad in (
                message(u=2.0, v=0.0),
                message(algorithm="nope"),
                message(speed=1),
                message(dwell=0, reset=True),
            ):
                post(beamformer, "command", bad)
            command(message(dwell=65), lambda tracker: tracker.dwell == 65)
        self.assertIs(beamformer.tracker, first)
        self.assertIn("algorithm must be one of", warnings)
        command(message(algorithm="two-point", options={"subarrays": []}), lambda tracker: tracker.state == "locked")

    def settle(self, beamformer, *commands):
        """Post commands, and wait until they have been handled."""
        dwell = beamformer.tracker.dwell + 1
        for value in (*commands, message(dwell=dwell)):
            post(beamformer, "command", value)
        wait_until(lambda: beamformer.tracker.dwell == dwell)

    def test_a_command_that_changes_nothing_does_nothing(self):
        beamformer = self.alone("two-point", subarrays=[(2, 2, 6)], direction=(0.1, 0.1))
        self.settle(beamformer, message(u=0.3, v=0.0))
        first = beamformer.tracker
        released = [pair("reset", value) for value in (False, 0, 0.0, "0")]
        options = message(algorithm="two-point", options={"subarrays": [[2, 2, 6]]})
        self.settle(beamformer, *released, pair("algorithm", "two-point"), options, message(u=0.3, v=0.0))
        self.assertIs(beamformer.tracker, first)
        self.settle(beamformer, pair("reset", 1))
        self.assertIsNot(beamformer.tracker, first)

    def test_expect_reject_and_confirm_come_in_any_form(self):
        beamformer, cone = self.alone(), {"u": 0.25, "v": -0.5, "within_deg": 6}
        vectors = [tuple(cone.values()), list(cone.values()), np.array(list(cone.values()), np.float32), cone]
        expects = [*(message(expect=each) for each in vectors), *(pair("expect", each) for each in vectors)]
        self.settle(beamformer, *expects, message(**cone), message(expect=True, **cone))
        self.assertEqual(beamformer.tracker.hints, [(0.25, -0.5, 6)] * 10)
        for name in ("reject", "confirm"):
            beamformer.tracker.hints.clear()
            self.settle(beamformer, pmt.intern(name), pair(name, 1), pair(name, 0), message(**{name: None}))
            self.assertEqual(beamformer.tracker.hints, [name] * 3)

    def test_a_bad_hint_changes_nothing_and_a_good_one_outlives_a_reset(self):
        beamformer = self.alone()
        beamformer.expect(0.1, 0.2, 3)
        bad = [(0.1, 0.2), (0.9, 0.9, 5), (0, 0, -1), {"u": 0.1}, "north", True]
        self.settle(beamformer, *(message(expect=each, reject=True) for each in bad), message(reject=1, confirm=1))
        self.assertEqual(beamformer.tracker.hints, [(0.1, 0.2, 3)])
        beamformer.reset()
        self.assertEqual(beamformer.tracker.hints, [(0.1, 0.2, 3)])

    def test_phase_bits_outlive_a_change_of_algorithm(self):
        def coarse(array, phase_bits, **settings):
            given.append(phase_bits)
            return Recorder(array, **settings)

        given = []
        beamformer = spsa.spsa_beamformer(ARRAY, "two-point", phase_bits=2)
        beamformer.set_algorithm("fixed")
        beamformer.set_algorithm(coarse)
        self.assertEqual(given, [2])

    def test_status_lets_a_view_draw_any_array_and_gives_the_terminals_view(self):
        circle, sink = spsa.Array.circle(5, 0.38), blocks.message_debug()
        sky = {"satellite": spsa.Look(100, 60), "sensor": spsa.Sensor(), "snr_db": 10}
        loop = Loop(200_000, array=circle, beamformer={"algorithm": "conical-scan"}, **sky)
        loop.top.msg_connect(loop.channel, "attitude", loop.beamformer, "attitude")
        loop.top.msg_connect(loop.beamformer, "status", sink, "store")
        loop.run()
        last = received(sink)[-1]
        np.testing.assert_allclose(last["positions"].reshape(5, 3), circle.positions)
        np.testing.assert_allclose((last["azimuth_deg"], last["elevation_deg"]), (100, 60), atol=3)
        self.assertEqual((len(last["weights"]), last["transmit"]), (5, 1))

    def test_a_running_loop_takes_a_new_algorithm_and_dwell(self):
        loop = Loop(None, beamformer={"algorithm": "fixed"})
        loop.top.start()
        self.addCleanup(loop.stop)
        loop.wait_for_readings(10)
        loop.beamformer.set_algorithm("adaptive")
        loop.beamformer.set_dwell(321)
        wait_until(lambda: loop.beamformer.tracker.state == "locked")
        wait_until(lambda: loop.readings[-1].end - loop.readings[-1].start == 321)
        tracker = loop.beamformer.tracker
        loop.beamformer.set_algorithm("adaptive")
        self.assertIs(loop.beamformer.tracker, tracker)

    def test_attitude_is_turned_by_the_mount_and_stamped_on_arrival(self):
        beamformer = self.alone(mount_deg=(0, 0, 90), attitude_delay_s=0.0004)
        post(beamformer, "power", reading(0, 1.0))
        wait_until(lambda: beamformer.tracker.told)
        post(beamformer, "attitude", message(yaw_deg=90.0))
        post(beamformer, "power", reading(1, 1.0))
        wait_until(lambda: len(beamformer.tracker.told) == 2)
        [(rotation, time)] = beamformer.tracker.attitudes
        np.testing.assert_allclose(rotation, np.diag([-1, 1, -1]), atol=1e-12)  # x south, y east, z up
        self.assertAlmostEqual(time, 0.0006)

    def test_one_that_hears_nothing_says_so(self):
        with Warnings() as warnings:
            self.alone(patience_s=0.05)
            wait_until(lambda: "is its `power` port connected" in warnings)


if __name__ == "__main__":
    gr_unittest.run(qa_spsa_beamformer)
