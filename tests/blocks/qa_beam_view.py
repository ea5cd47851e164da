import gc
import math
import subprocess
import sys
import time

import numpy as np
import pmt
from gnuradio import gr_unittest, spsa
from gnuradio.spsa.blocks.loop.assumptions import Assumptions
from gnuradio.spsa.blocks.plumbing.pmts import to_dict
from gnuradio.spsa.blocks.views.beam_view.history import SLOTS
from PyQt5 import QtCore, sip
from screen import application, draw_until

from rig import ARRAY, Loop, Warnings, message, post


def status(time_s=0.0, array=ARRAY, weights=None, **fields):
    weights = array.steering(0, 0) if weights is None else weights
    beam = {**Assumptions(array).fields(), "weights": weights}
    return to_dict({"time_s": time_s, "state": "locked", "u": 0.0, "v": 0.0, "power": 100.0, **beam, **fields})


def truth(time_s=0.0, **fields):
    return to_dict({"time_s": time_s, "u": 0.0, "v": 0.0, **fields})


class qa_beam_view(gr_unittest.TestCase):
    def setUp(self):
        application()
        self.view = spsa.beam_view(span_s=2)
        self.widget = self.view.widget
        self.widget.resize(900, 560)
        self.addCleanup(self.widget.hide)

    def tell(self, *messages, port="status"):
        for value in messages:
            post(self.view, port, value)
        self.view.handle_queued(port)
        self.widget.redraw()

    def place(self, plot, x, y):
        """Where a point of a plot lies in the canvas."""
        self.widget.show()
        application().processEvents()
        return plot.getViewWidget().mapFromScene(plot.vb.mapViewToScene(QtCore.QPointF(x, y)))

    def colour(self, plot, x, y):
        place = self.place(plot, x, y)
        return plot.getViewWidget().grab().toImage().pixelColor(place)

    def test_the_beam_is_drawn_where_it_points_with_forward_up_and_left_left(self):
        array, sky = spsa.PlanarArray(8, 12), self.widget.sky
        self.tell(status(array=array, weights=array.steering(0.6, 0.25)))
        centre, peak = self.place(sky, 0, 0), self.place(sky, 0.25, 0.6)
        self.assertTrue(peak.x() < centre.x() and peak.y() < centre.y())
        self.assertGreater(self.colour(sky, 0.25, 0.6).red(), 230)
        for v, u in [(-0.25, 0.6), (0.25, -0.6), (0.6, 0.25)]:
            self.assertLess(self.colour(sky, v, u).red(), 150)

    def test_elements_show_their_phases_and_which_are_off(self):
        self.tell(status(array=spsa.PlanarArray(2, 3), weights=np.array([[1, 1j, 0], [0, 1, 1j]])))
        shown = [[self.colour(self.widget.phases, y, x) for y in (-0.5, 0, 0.5)] for x in (-0.25, 0.25)]
        self.assertEqual(shown[1], [shown[0][2], shown[0][0], shown[0][1]])
        self.assertEqual([colour.value() > 150 for colour in shown[0]], [True, True, False])
        self.assertNotEqual(shown[0][0], shown[0][1])
        self.assertIn("4 of 6 on", self.widget.figures.text())

    def test_any_array_has_its_elements_where_they_are_and_its_own_beam(self):
        array = spsa.Array.circle(4, 0.4)  # forward, right, aft, left
        self.tell(status(array=array, weights=np.array([1, 0, 1j, 1])))
        places = [(0, 0.4), (-0.4, 0), (0, -0.4), (0.4, 0), (0.4, 0.4)]
        forward, right, aft, left, between = (self.colour(self.widget.phases, *place) for place in places)
        self.assertEqual(
            [colour.value() > 150 for colour in (forward, right, aft, between)], [True, False, True, False]
        )
        self.assertTrue(forward == left != aft and right != between)
        self.tell(status(1.0, array, array.steering(0.3, -0.2)))
        self.assertGreater(self.colour(self.widget.sky, -0.2, 0.3).red(), 235)

    def test_a_lock_is_called_what_it_truly_is(self):
        beside = {"neighbour_u": [0.02, -0.7], "neighbour_v": [0.0, 0.3]}
        cases = [
            ({}, {"nrsp": 0.9}, "locked"),
            ({}, {"nrsp": 0.01}, "locked"),  # only the probe is elsewhere
            ({}, {"u": 0.5, "nrsp": 0.9}, "locked"),  # a phase for each element, or a grating lobe
            ({}, {"u": 0.1, "nrsp": 0.3}, "locked"),  # 8 elements are 3 dB down at 0.11
            ({}, {"u": 0.13, "nrsp": 0.3}, "locked off the satellite"),
            ({}, {"nrsp": 0.0, "visible": 0}, "locked off the satellite"),
            ({}, {"u": 0.5, **beside}, "locked on another satellite"),
            ({"state": "coasting"}, {"u": 0.5, "nrsp": 0.02}, "coasting"),
            ({"has_lock_test": 0, "state": "acquiring"}, {"nrsp": 0.9}, "no lock test"),
            ({"has_lock_test": 0}, {"u": 0.5, "nrsp": 0.02}, "no lock test: off the satellite"),
        ]
        for second, (said, true, verdict) in enumerate(cases):
            self.tell(truth(second, **true), port="truth")
            self.tell(status(second, snr_db=-8.0, transmit=1, **said))
            self.assertEqual(self.widget.state.text(), verdict)
            self.assertEqual("SNR" in self.widget.reported.text(), verdict == "locked")
            self.assertEqual(self.widget.transmit.text(), "" if "has_lock_test" in said else "may transmit")
            self.assertEqual(list(self.widget.sky.neighbours.getData()[1]), true.get("neighbour_u", []))
            self.assertEqual(len(self.widget.sky.truth.getData()[0]), true.get("visible", 1))

    def test_look_angles_bring_a_sky_plot_that_outlasts_the_span_and_breaks_at_a_hand_over(self):
        self.tell(status(azimuth_deg=math.nan, elevation_deg=math.nan))
        self.assertIsNone(self.widget.compass)
        looks = [(10, 0, "A"), (20, 5, "A"), (30, 10, "<B>"), (40, 15, "<B>"), (50, 90, "<B>")]
        for time_s, azimuth_deg, name in looks:
            self.tell(status(time_s, azimuth_deg=azimuth_deg, elevation_deg=60.0, satellite=name, error_deg=0.1))
        compass = self.widget.compass
        self.assertEqual(list(compass.trail.opts["connect"]), [True, False, True, False, False])
        self.assertEqual([name.toPlainText() for name in compass.names if name.isVisible()], ["<B>", "A"])
        centre, east = self.place(compass, 0, 0), self.place(compass, *np.ravel(compass.estimate.getData()))
        self.assertEqual(east, self.place(compass, -0.5, 0))
        self.assertGreater(east.x(), centre.x())
        for text in ("&lt;B&gt;", "az 90.0°, el 60.0°", "error 0.10°"):
            self.assertIn(text, self.widget.reported.text())

    def test_it_gives_the_reason_with_its_evidence_and_cure_while_that_holds(self):
        self.tell(status(0, state="acquiring", reason="no-signal", evidence="The best is <b>0.1 dB up."))
        self.assertRegex(self.widget.reason.text(), "no-signal: No beam reads .* <b>0.1 dB up. Check the antenna")
        self.tell(status(1, reason=""))
        self.assertEqual(self.widget.reason.text(), "")

    def test_it_knows_of_a_taper(self):
        for array in (ARRAY.tapered(10), spsa.Array(ARRAY.positions).tapered(10)):
            self.tell(status(array=array))
            np.testing.assert_allclose(self.view._history.snapshot().beam.array.amplitude, array.amplitude)

    def test_with_no_mute_limit_and_no_modem_it_does_not_speak_of_transmitting(self):
        for has_mute, badge in ((0, ""), (1, "may transmit")):
            self.tell(status(has_mute, transmit=1, has_mute=has_mute))
            self.assertEqual(self.widget.transmit.text(), badge)

    def test_a_mute_far_shorter_than_a_point_of_the_chart_still_shows(self):
        look = {"azimuth_deg": 0.0, "elevation_deg": 60.0}
        self.tell(*(status(index / 10_000, transmit=int(index != 25), **look) for index in range(101)))
        np.testing.assert_allclose(self.widget.error.muted.getData()[0], [-0.0075])

    def test_a_real_loop_shows_with_the_truth_and_without(self):
        for simulated in (False, True):
            loop = Loop(200_000)
            view = spsa.beam_view()
            loop.top.msg_connect(loop.beamformer, "status", view, "status")
            if simulated:
                loop.top.msg_connect(loop.channel, "truth", view, "truth")
            np.testing.assert_array_equal(loop.run().output, Loop(200_000).run().output)
            view.widget.redraw()
            sky, expected = view.widget.sky, loop.beamformer.tracker.direction[::-1]
            self.assertEqual(view.widget.state.text(), "locked")
            np.testing.assert_allclose(np.ravel(sky.estimate.getData()), expected, atol=0.03)
            np.testing.assert_allclose(np.ravel(sky.truth.getData()), expected if simulated else [], atol=0.03)
            self.assertEqual("loss" in view.widget.figures.text(), simulated)

    def test_history_is_bounded_and_covers_the_span(self):
        self.tell(*(status(index / 1000, u=index / 5000, power=10.0 ** (index // 4000)) for index in range(5000)))
        _, u = self.widget.sky.trail.getData()
        self.assertLessEqual(len(u), SLOTS + 1)
        self.assertFloatTuplesAlmostEqual([u[0], u[-1]], [0.6, 1], 2)
        times, levels = self.widget.power.lines["locked"].getData()
        self.assertFloatTuplesAlmostEqual([times[0], times[-1], levels[0], levels[-1]], [-2, 0, 0, 10], 1)
        self.tell(status(0.0))
        self.assertEqual(len(self.widget.sky.trail.getData()[0]), 1)

    def test_it_redraws_only_when_shown_with_news_and_at_a_bounded_rate(self):
        def flood(seconds):
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                post(self.view, "status", status())
                self.view.handle_queued("status")
                application().processEvents()

        flood(0.3)
        self.assertEqual(self.widget.redraws, 0)
        began = time.monotonic()
        self.widget.show()
        flood(0.5)
        draw_until(lambda: self.widget.state.text() == "locked")
        self.assertLessEqual(self.widget.redraws, 2 + 15 * (time.monotonic() - began))
        before = self.widget.redraws
        draw_until(lambda: self.widget.state.text() == "no news")
        self.assertLessEqual(self.widget.redraws, before + 1)

    def test_a_malformed_message_is_dropped_and_the_next_is_shown(self):
        wrong = [pmt.intern("hello"), message(u=1.0), status(rows=3), status(u=math.nan)]
        with Warnings() as logged:
            self.tell(*wrong, status(weights=np.full((8, 8), np.nan, complex)))
            self.tell(message(time_s=0.0), truth(neighbour_u=[0.1]), port="truth")
        self.assertIn("dropped a message on `status`", logged)
        self.assertIn("dropped a message on `truth`", logged)
        self.assertEqual(self.widget.state.text(), "waiting for status")
        self.tell(message(time_s=1.0, state="<b>mine</b>", u=0.1, v=0.2))
        self.assertEqual((self.widget.state.text(), self.view.fault), ("<b>mine</b>", None))
        self.assertEqual(self.widget.state.textFormat(), QtCore.Qt.PlainText)

    def test_lost_readings_and_any_array_can_be_drawn(self):
        for index, (side, power) in enumerate([(1, math.nan), (128, 0.0), (2, 1e300), (3, math.inf), (8, 1e-300)]):
            array = spsa.PlanarArray(side, side)
            self.tell(status(index / 10, array, index % 2 * array.steering(0, 0), power=power, snr_db=math.nan))
            self.assertIn(f"of {side**2} on", self.widget.figures.text())
            self.assertFalse(self.widget.grab().isNull())
        self.assertFloatTuplesAlmostEqual(self.widget.power.lines["locked"].getData()[1], [3000, -3000])

    def test_the_widget_is_destroyed_by_qts_event_loop_and_not_by_pythons_collector(self):
        widget = spsa.beam_view().widget
        gc.collect()
        self.assertFalse(sip.isdeleted(widget))
        application().sendPostedEvents(widget, QtCore.QEvent.DeferredDelete)
        self.assertTrue(sip.isdeleted(widget))

    def test_without_an_application_it_says_so_where_qt_would_abort(self):
        program = "from gnuradio import spsa; spsa.beam_view()"
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120, check=False)
        self.assertIn("InputError: beam_view needs a QApplication", done.stderr)


if __name__ == "__main__":
    gr_unittest.run(qa_beam_view)
