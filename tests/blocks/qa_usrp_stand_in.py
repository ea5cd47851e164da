import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, spsa
from gnuradio.spsa.blocks.stand_ins.stand_in_radio import EPOCH
from gpio_rig import CODEBOOK, LOOK, true_power

from rig import Warnings, post, run

PINS = spsa.ParallelPins([0, 1, 2, 3])


def pair(time_s):
    return pmt.cons(pmt.from_uint64(EPOCH[0]), pmt.from_double(EPOCH[1] + time_s))


def gpio(value, time=None, attr="OUT", bank="FP0"):
    """A command as gr-uhd's documentation builds it."""
    write = pmt.to_pmt({"bank": bank, "attr": attr, "mask": 15})
    write = pmt.dict_add(
        write, pmt.intern("value"), value if isinstance(value, pmt.pmt_base) else pmt.from_double(value)
    )
    command = pmt.dict_add(pmt.make_dict(), pmt.intern("gpio"), write)
    return command if time is None else pmt.dict_add(command, pmt.intern("time"), time)


SET_UP = [gpio(0, attr="CTRL"), gpio(15, attr="DDR")]


def receive(commands, radio="x310", **settings):
    """20 ms of a noiseless tone. Gives the stand-in and the sink."""
    world = {"snr_db": np.inf, "motion": "still", "satellite": LOOK, "lock_step": False, "packet_samples": 1000}
    usrp, top, sink = (
        spsa.usrp_stand_in(CODEBOOK, PINS, radio, **world, **settings),
        gr.top_block(),
        blocks.vector_sink_c(),
    )
    top.connect(spsa.signal_source("tone", 20_000), usrp, sink)
    for command in commands:
        post(usrp.parts[1], "command", command)
    run(top)
    return usrp, sink


def beams(sink):
    """(first sample, beam) of each stretch of the output, found from its power."""
    power = np.abs(sink.data()) ** 2
    starts = np.flatnonzero(np.abs(np.diff(power)) > 1e-3) + 1
    return [(start, min(range(16), key=lambda beam: abs(true_power(beam) - power[start]))) for start in starts]


def tagged(sink, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if pmt.symbol_to_string(tag.key) == key]


class qa_usrp_stand_in(gr_unittest.TestCase):
    def test_commands_wait_for_a_packet_and_the_round_trip_and_timed_ones_act_at_their_sample(self):
        _, sink = receive([*SET_UP, gpio(9), gpio(12, pair(0.007321))], latency_s=0.0005)
        self.assertEqual(beams(sink), [(1500, 9), (7321, 12)])

    def test_the_time_stays_set_and_commands_keep_their_order(self):
        usrp, sink = receive([*SET_UP, gpio(9), gpio(12, pair(0.009)), gpio(13), gpio(14, pair(0.005))])
        self.assertEqual(beams(sink), [(1000, 9), (9000, 14)])
        self.assertEqual(usrp.gpio.command_time, 5000)

    def test_a_late_command_runs_at_once(self):
        usrp, sink = receive([*SET_UP, gpio(9), gpio(12, pair(0.002))], stalls=[(0, 0.006)])
        self.assertEqual((beams(sink), usrp.gpio.late), ([(6000, 12)], 1))

    def test_pins_that_are_not_set_up_are_not_driven(self):
        for set_up in SET_UP[:1], SET_UP[1:]:
            self.assertEqual(receive([*set_up, gpio(9)])[0].gpio.beam, 0)

    def test_a_full_queue_blocks_the_source_and_reception_overflows(self):
        commands = [*SET_UP, *(gpio(beam, pair(beam / 1000)) for beam in (9, 12, 13))]
        for radio, overfills, samples in ("x310", 0, 20_000), ("b210", 1, 14_000):
            usrp, sink = receive(commands, radio, buffer_s=0.002)
            self.assertEqual((usrp.gpio.overfills, len(sink.data())), (overfills, samples))

    def test_an_overflow_drops_samples_and_tags_the_time_again(self):
        _, sink = receive([], overflows=[(0.0045, 0.0025)])
        (_, first), (offset, second) = tagged(sink, "rx_time")
        self.assertEqual((offset, len(sink.data())), (4500, 17_500))
        self.assertAlmostEqual(second[0] - first[0] + second[1] - first[1], 0.007)
        self.assertEqual(tagged(sink, "rx_rate"), [(0, 1e6), (4500, 1e6)])
        self.assertEqual(len(tagged(sink, "rx_freq")), 2)

    def test_what_gr_uhd_only_logs_is_dropped(self):
        with Warnings() as warnings:
            usrp, _ = receive([*SET_UP, gpio(9), gpio(pmt.from_uint64(12)), pmt.from_long(1)])
        self.assertEqual((usrp.gpio.beam, usrp.fault, len(warnings.lines)), (9, None, 2))

    def test_what_ends_gr_uhds_thread_stops_the_stream(self):
        for command, cause in (gpio(1, pmt.to_pmt((5, 0.5))), "not a pair"), (gpio(1, bank="GPIOA"), "no GPIO bank"):
            usrp, sink = receive([command])
            self.assertIn(cause, usrp.fault)
            self.assertEqual(len(sink.data()), 0)


if __name__ == "__main__":
    gr_unittest.run(qa_usrp_stand_in)
