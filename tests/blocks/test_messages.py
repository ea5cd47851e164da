import contextlib

import numpy as np
import pmt
from gnuradio import spsa
from gnuradio.spsa.blocks.front_ends.probe_queue import ProbeQueue
from gnuradio.spsa.blocks.loop import messages
from gnuradio.spsa.blocks.plumbing.pmts import to_dict
from gnuradio.spsa.trackers.sequencer import Order, Reading
from hypothesis import given, settings
from hypothesis import strategies as st

ARRAY = spsa.PlanarArray(2, 3)
seeded = settings(derandomize=True, deadline=None, max_examples=150)
counts = st.integers(0, 2**50)
KEYS = [
    "probe",
    "samples",
    "after",
    "heard",
    "sender",
    "beam",
    "rows",
    "weights",
    "power",
    "start",
    "end",
    "guard",
    "fault",
    "looks",
    "relative",
    "frequency_hz",
    "sample_rate",
    "spacing",
    "positions",
]
scalars = st.one_of(
    st.integers(-3, 3), st.integers(-(2**63), 2**63 - 1), st.floats(), st.booleans(), st.none(), st.text("ab")
)
vectors = st.sampled_from([np.ones(6, np.complex64), np.ones(2, np.uint8), np.ones(0, np.float32), np.full(6, np.nan)])
values = st.recursive(
    scalars | vectors, lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner), max_leaves=4
)


def over_the_wire(message):
    return pmt.deserialize_str(pmt.serialize_str(message))


def test_numpy_values_come_out_as_plain_pmts():
    fields = {"a": np.float32(1.5), "b": np.int64(2**40), "c": np.array([[1 + 2j], [3j]]), "d": np.arange(2), "e": None}
    np.testing.assert_equal(pmt.to_python(to_dict(fields)), {"a": 1.5, "b": 2**40, "c": [1 + 2j, 3j], "d": [0, 1]})


def test_both_kinds_of_whole_number_are_read():
    assert messages.decode_tag(pmt.to_pmt({"probe": 1, "samples": 1000, "start": 2**40}), 0) == (1, 1000, 2**40)
    fields = pmt.to_pmt({"probe": 1, "power": 1.0})
    fields = pmt.dict_add(fields, pmt.intern("start"), pmt.from_uint64(2**40))
    fields = pmt.dict_add(fields, pmt.intern("end"), pmt.init_u64vector(1, [2**41]))
    assert messages.decode_readings(fields)[0][:4] == (1, 1.0, 2**40, 2**41)


@seeded
@given(
    counts, counts, st.lists(st.tuples(st.floats(-1, 1), st.integers(1, 10**9), counts, st.integers(0, 63)), max_size=5)
)
def test_weights_survive_a_round_trip(first, heard, probes):
    orders = [
        Order(first + index, spsa.Probe(ARRAY.steering(u, 0.2, (2, 1)), np.int64(samples), np.int64(beam)), after)
        for index, (u, samples, after, beam) in enumerate(probes)
    ]
    plan = messages.decode_plan(
        over_the_wire(messages.encode_plan(messages.Plan(orders, first, heard, 3), ARRAY)), ARRAY
    )
    assert (plan.first, plan.heard, plan.sender) == (first, heard, 3)
    for (name, probe, after), sent in zip(plan.orders, orders, strict=True):
        assert (name, probe.samples, probe.beam, after) == (sent.name, sent.probe.samples, sent.probe.beam, sent.after)
        np.testing.assert_allclose(probe.weights, sent.probe.weights, atol=1e-7)


@seeded
@given(st.lists(st.tuples(counts, st.floats(), counts, st.integers(5, 10**9)), min_size=1, max_size=5))
def test_readings_and_tags_survive_a_round_trip(rows):
    readings = [
        Reading(name, power, start, start + length, 5, name % 3 / 2, name % 2 == 1, power)
        for name, power, start, length in rows
    ]
    np.testing.assert_equal(messages.decode_readings(over_the_wire(messages.encode_readings(readings))), readings)
    tag = messages.ProbeTag(rows[0][0], rows[0][3], rows[0][2])
    assert messages.decode_tag(over_the_wire(messages.encode_tag(tag)), 0) == tag


@settings(seeded, max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS), values, max_size=2), st.sampled_from(KEYS), values)
def test_any_message_is_read_or_refused_as_bad_input(changes, missing, other):
    good = {"probe": 0, "samples": 5, "weights": np.ones(6, np.complex64), "power": 1.0, "start": 0, "end": 5}
    fields = {key: value for key, value in (good | changes).items() if key != missing}
    for message in (pmt.to_pmt(fields), pmt.to_pmt(other), pmt.cons(pmt.make_dict(), pmt.to_pmt(other))):
        with contextlib.suppress(spsa.InputError):
            for order in messages.decode_plan(message, ARRAY).orders:
                assert order.probe.weights.shape == ARRAY.shape
                assert np.isfinite(order.probe.weights).all()
        with contextlib.suppress(spsa.InputError):
            assert all(reading.start <= reading.end for reading in messages.decode_readings(message))
        with contextlib.suppress(spsa.InputError):
            assert messages.decode_tag(message, 0).samples >= 0


@seeded
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4)), max_size=20))
def test_a_front_end_queues_each_probe_once_and_in_order_whatever_arrives(spans):
    orders = [Order(name, spsa.Probe(ARRAY.steering(0, 0), 10), -1) for name in range(13)]
    queue = ProbeQueue()
    for first, count in [(0, 1), *spans, (0, 13)]:
        queue.accept(messages.Plan(orders[first : first + count], first, -1))
    assert list(queue.waiting) == orders
