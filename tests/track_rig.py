"""gr_spsa track in a process of its own, on the stand-in equipment of examples/."""

import csv
import math
import os
import runpy
import shutil
import socket
import threading
from contextlib import contextmanager, suppress

from support import ROOT, command, started, wait_until

EXAMPLE = ROOT / "examples" / "stand_in_equipment.py"
Equipment, udp_to, sentence = map(runpy.run_path(str(EXAMPLE)).get, ("Equipment", "udp_to", "sentence"))
# The example's driver, which a file in the working directory makes fail, and a transmitter that keeps a record.
ROOF = """
import os, threading, time
import stand_in_equipment

threading.Thread(target=time.sleep, args=[1e6 * os.path.exists("linger")]).start()

def set_array(phase_deg, on):
    if os.path.exists("raise"):
        raise OSError("the cable is out")
    time.sleep(1e6 * os.path.exists("hang") + 0.015 * os.path.exists("slow"))
    stand_in_equipment.set_array(phase_deg, on)

def transmit(on):
    with open("transmit.txt", "a") as file:
        print(on, file=file)
    if on and os.path.exists("jam"):
        raise ValueError("the relay is stuck")
"""
MAIN = "from gnuradio.spsa.cli.main import main\nsys.exit(main())"


def quietly(send, *arguments):
    with suppress(OSError):
        send(*arguments)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Roof:
    """The equipment, which runs inside `with`, and a working directory that has its driver."""

    def __init__(self, folder, shape=(8, 8), **settings):
        self.folder, self.level, self.attitude = folder, free_port(), free_port()
        self.equipment = Equipment(shape, address=("127.0.0.1", 0), **settings)
        self.equipment.on_level, self.equipment.on_sentence = udp_to(self.level), udp_to(self.attitude)
        self.driver = "--array {}x{} --driver roof:set_array".format(*shape)
        self.meter = f"--level udp:{self.level} --meter 100,0.02 {self.driver}"
        shutil.copy(EXAMPLE, folder)
        (folder / "roof.py").write_text(ROOF)

    def __enter__(self):
        def serve():
            while self._thread:
                self.equipment.step()

        self._thread = threading.Thread(target=serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        thread, self._thread = self._thread, None
        thread.join()
        self.equipment.array.close()

    @contextmanager
    def track(self, flags, prelude="", **settings):
        """The prelude is Python that runs first. As in the installed command, the path lacks the working directory."""
        environment = os.environ | {"STAND_IN_PORT": str(self.equipment.array.getsockname()[1])}
        words = command("track", *flags.split(), "--log", "log.csv", "--on-transmit", "roof:transmit")
        words[1:3] = "-c", f"import sys\ndel sys.path[0]\n{prelude}\n{MAIN}"
        with open(self.folder / "out.txt", "w") as output, open(self.folder / "errors.txt", "w") as errors:
            settings = {"stdout": output, "stderr": errors} | settings
            with started(words, cwd=self.folder, env=environment, **settings) as self.process:
                yield self.process

    def text(self, name):
        return (self.folder / name).read_text() if (self.folder / name).exists() else ""

    def rows(self):
        """Those that are whole."""
        return list(csv.DictReader(self.text("log.csv").split("\n")[:-1]))

    def switches(self):
        return [word == "True" for word in self.text("transmit.txt").split()]

    def until(self, condition, what):
        def holds():
            assert self.process.poll() is None, self.text("errors.txt")
            return threading.Event().wait(0.03) or condition()

        try:
            wait_until(holds, what)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text('out.txt')[-2000:]}{self.text('errors.txt')}") from None

    def until_reason(self, *reasons):
        """Wait for a new row with one of these reasons, and give it."""
        seen, found = len(self.rows()), []

        def has_come():
            found.extend(row for row in self.rows()[seen:] if row["reason"] in reasons)
            return found

        self.until(has_come, f"the reason {reasons}")
        return found[0]

    def until_on_satellite(self):
        """Wait until it transmits, with its beam within a quarter of a beamwidth of the truth."""

        def is_on():
            row, (u, v) = [{"transmit": "0"}, *self.rows()][-1], self.equipment.direction
            if row["transmit"] == "0":
                return False
            return math.hypot((float(row["u"]) - u) * (rows - 1), (float(row["v"]) - v) * (columns - 1)) < 0.45

        rows, columns = self.equipment.shape
        self.until(is_on, "a lock")

    def ends(self, status, reason):
        """It must end muted, with a whole log and no traceback."""
        assert self.process.wait(60) == status, self.text("errors.txt")
        assert "Traceback" not in self.text("errors.txt")
        assert self.text("log.csv").endswith("\n")
        last = self.rows()[-1]
        assert (last["transmit"], last["reason"]) == ("0", reason)
        assert self.switches()[0] is self.switches()[-1] is False
