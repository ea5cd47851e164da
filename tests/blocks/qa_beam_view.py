import gc
import math
import subprocess
import sys
import time

import numpy as np
import pmt
from gnuradio import gr_unittest, spsa
from gnuradio.spsa.blocks.plumbing.pmts import to_dict
from gnuradio.spsa.blocks.views.beam_view.history import MAX_POINTS
from PyQt5 import QtCore, sip
from screen import application, draw_until

from rig import ARRAY, Loop, Warnings, message, post


def status(time_s=0.0, array=ARRAY, weights=None, **fields):
    weights = array.steering(0, 0) if weights is None else weights
    beam = {"rows": array.rows, "cols": array.cols, "spacing": array.spacing, "weights": weights}
    return to_dict({"time_s": time_s, "state": "locked", "u": 0.0, "v": 0.0, "power": 100.0, **beam, **fields})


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
        shown = [[self.colour(self.widget.phases, col + 0.5, row + 0.5) for col in range(3)] for row in range(2)]
        self.assertEqual(shown[1], [shown[0][2], shown[0][0], shown[0][1]])
        self.assertEqual([colour.value() > 150 for colour in shown[0]], [True, True, False])
        self.assertNotEqual(shown[0][0], shown[0][1])
        self.assertIn("4 of 6 on", self.widget.figures.text())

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
        self.assertLessEqual(len(u), MAX_POINTS)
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
            self.tell(message(time_s=0.0), port="truth")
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
