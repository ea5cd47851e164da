"""Why a tracker is not locked, or a terminal does not transmit: one table for summary, view and manual."""

from typing import NamedTuple


class Reason(NamedTuple):
    """What a code means, and what to try."""

    sentence: str
    cure: str


# The codes are released: add to them, and rename none.
REASONS = {
    # A tracker that is not locked.
    "searching": Reason("The search has not covered the sky yet.", "Wait, or narrow the search with --expect."),
    "no-signal": Reason(
        "No beam reads above the noise.",
        "Check the antenna and the frequency. For a weak signal, try a longer --dwell, or --band or --listen.",
    ),
    "not-heard": Reason(
        "The detector does not hear its beacon or sequence on any beam.",
        "Check the frequency and the code, and widen --search: a radio's crystal can be many kilohertz out. "
        "A weak beacon with no carrier needs --band.",
    ),
    "empty-cone": Reason(
        "No beam in the expected cone reads above the noise.",
        "Check the satellite, the site, the mount and the heading, or widen --expect.",
    ),
    "flat-readings": Reason(
        "The readings are too steady for noise, and do not change with the beam.",
        "Remove the receiver's DC offset or a spur, switch its AGC off, and check that the beam really changes.",
    ),
    "readings-in-db": Reason(
        "The readings are negative, so they are probably in dB.",
        "Give linear power, or give the levels to a MeterLoop or --meter.",
    ),
    "no-readings": Reason("No usable reading has come lately.", "Check the receiver or the meter, and its connection."),
    "unsteady": Reason(
        "A signal is heard, but its readings fit no one direction.",
        "Shorten --dwell if the vehicle turns fast, and calibrate the array.",
    ),
    "calibrating": Reason("The elements' phases are being measured.", "Keep the array still, and wait."),
    "confirming": Reason("A satellite has been found, and the lock is being tested.", "Wait."),
    "rejected": Reason(
        "The satellite that was found is not the wanted one.",
        "Wait for the search, or check the modem's settings and the expected direction.",
    ),
    "signal-lost": Reason(
        "The signal has gone, and the beam follows where it should be.",
        "Wait for the obstacle to pass. If there is none, shorten --dwell or give an attitude sensor.",
    ),
    # A tracker that is locked, but whose readings do not yet bear out its model.
    "verifying": Reason("The lock is new, and the tests of the beam have not passed yet.", "Wait."),
    "phase-errors": Reason(
        "The elements do not add in phase, so the direction is in doubt.",
        "Calibrate the array. If it is calibrated, look for a jammer or a strong reflection.",
    ),
    "second-source": Reason(
        "The main lobe is flattened, as it is by a second source inside the beam.",
        "Tell the satellites apart with --listen or --band, or use a larger array.",
    ),
    "weaker-signal": Reason(
        "The new lock is far weaker than the last and not where that was awaited, so it may be on another satellite.",
        "Wait for up to half a minute while the stronger one is sought, or narrow --expect, or give a modem's verdict.",
    ),
    # A terminal that does not transmit.
    "no-lock-test": Reason("This algorithm cannot tell whether it is locked.", "Use the adaptive tracker."),
    "no-attitude": Reason(
        "There is no recent attitude, so the expected direction cannot be checked.",
        "Check the attitude sensor and its connection, or give a fixed heading.",
    ),
    "no-heading": Reason(
        "The heading has not been found yet.", "Wait for a lock at the satellite's elevation, or check that elevation."
    ),
    "no-site": Reason("The terminal's position is not known.", "Give --site, or wait for the receiver's first fix."),
    "no-satellite": Reason(
        "No wanted satellite is above the horizon.", "Wait for a pass, or check the site, the time and the orbits."
    ),
    "outside-cone": Reason(
        "The lock is outside the expected cone.", "Check the satellite, the mount and the heading, or widen --expect."
    ),
    "awaiting-modem": Reason("The modem has not confirmed this lock.", "Check the modem's settings and its verdict."),
    "pointing-error": Reason(
        "The estimated pointing error is too near the limit.",
        "Use a larger array, finer phase shifters or an attitude sensor, or raise --mute.",
    ),
    "fade": Reason("The signal has fallen well under its usual level.", "Wait for the obstacle to pass."),
    "resuming": Reason("All is well again, but has not been so for long enough.", "Wait."),
    "watchdog": Reason(
        "No reading has come in time by the host's clock.",
        "Check that the radio or the meter runs, and that the host keeps up with it.",
    ),
    "driver-fault": Reason("The array's driver failed or did not return.", "Check the array and its connection."),
    "fault": Reason("A block of the loop has failed.", "Read the error that it logged, and start again."),
    "stopped": Reason("The terminal has been stopped, or has not started.", "Start it."),
}


def explain(code: str, evidence: str = "") -> str:
    """The sentence, the evidence and the cure. A code of a user's own tracker stands for itself."""
    sentence, cure = REASONS.get(code, (f"The tracker reports {code!r}.", ""))
    return " ".join(filter(None, (sentence, evidence, cure)))
