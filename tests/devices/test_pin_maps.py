import pytest
from gnuradio import spsa
from gnuradio.spsa import InputError, ParallelPins, StepPins
from gnuradio.spsa.devices.radios import Timing, Wiring

CODEBOOK = spsa.Codebook(spsa.PlanarArray(4, 4), [(0, 0)] * 64)


def test_an_index_goes_to_its_pins_least_significant_bit_first():
    assert ParallelPins([4, 0, 7]).change(0b011, None).levels == [0b0001_0001]
    assert ParallelPins([4, 0, 7]).mask == 0b1001_0001


def test_a_strobe_is_pulsed_while_the_index_stands():
    assert ParallelPins([0, 1, 2], strobe=3).change(5, 2).levels == [0b0101, 0b1101, 0b0101]
    assert ParallelPins([0, 1, 2], strobe=3, active_low=[3, 0]).change(5, 2).levels == [0b1100, 0b0100, 0b1100]


def test_stepping_goes_forward_by_increments_and_back_by_a_reset():
    pins = StepPins(reset=2, step=0, first_index=1)
    assert pins.change(5, 3).levels == [1, 0, 1, 0]
    assert pins.change(2, 3).levels == pins.change(2, None).levels == [4, 0, 1, 0]


@pytest.mark.parametrize(
    "pins", [ParallelPins([3, 1, 2], active_low=[1]), ParallelPins([0, 1, 2], 5, [5]), StepPins(0, 1, 0, [0])]
)
def test_the_array_leaves_and_arrives_at_the_writes_that_a_change_names(pins):
    for current in range(8):
        for goal in set(range(8)) - {current}:
            change, beams = pins.change(goal, current), []
            levels, beam = pins.change(current, None).levels[-1], current
            for after in change.levels:
                levels, beam = after, pins.follow(levels, after, beam)
                beams.append(beam)
            assert set(beams[: change.leaves]) <= {current}
            assert set(beams[change.arrives :]) == {goal}
            assert len(beams) <= pins.most_writes(range(8))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ParallelPins([0, 1, 1]), "pin 1 is used twice"),
        (lambda: ParallelPins([0, 1], strobe=0), "pin 0 is used twice"),
        (lambda: ParallelPins([]), "at least one pin"),
        (lambda: ParallelPins(6), "list of pins"),
        (lambda: ParallelPins([0], active_low=[2]), "pin 2 is active low"),
        (lambda: StepPins(pulse_s=0), "pulse_s"),
        (lambda: Wiring(CODEBOOK, ParallelPins(range(5))), "beam 63 needs 6 data pins"),
        (lambda: Wiring(CODEBOOK, ParallelPins(range(3, 9)), "b210"), "pins 0 to 7"),
        (lambda: Wiring(CODEBOOK, StepPins(first_index=1)), "beam 0 lies before"),
        (lambda: Wiring(CODEBOOK, ParallelPins(), "x410", "FP0"), "GPIOA, GPIOB"),
        (lambda: Wiring(CODEBOOK, ParallelPins(), "e310"), "radio must be one of"),
        (lambda: Timing(48e3), "needs 0.170667 s, or shorter packets"),
        (lambda: Timing().check_holds(Wiring(CODEBOOK, ParallelPins(), "B210"), 10_999), "dwell of 11000 samples"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
