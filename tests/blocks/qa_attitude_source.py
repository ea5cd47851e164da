import os
import socket
import tempfile
import threading
from pathlib import Path

import numpy as np
import pmt
from formats.made_logs import known, mavlink_frames, sentence
from gnuradio import blocks, gr, gr_unittest, spsa

from support import wait_until

ROWS = known(20)
LINES = [f"{sentence(f'PRDID,{pitch},{roll},{yaw}')}\r\n".encode() for _, roll, pitch, yaw in ROWS]
FRAMES = [frame for _, frame in mavlink_frames(ROWS)]


class qa_attitude_source(gr_unittest.TestCase):
    def build(self, *arguments, **settings):
        self.source = spsa.attitude_source(*arguments, **settings)
        self.store, self.top = blocks.message_debug(), gr.top_block()
        self.top.msg_connect(self.source, "attitude", self.store, "store")
        self.addCleanup(self.stop)

    def stop(self):
        self.top.stop()
        self.top.wait()

    def terminal(self):
        """A pseudo-terminal: the far end's file, and the device's name."""
        far, near = os.openpty()
        self.addCleanup(os.close, near)
        file = os.fdopen(far, "wb", 0)
        self.addCleanup(file.close)
        return file, os.ttyname(near)

    def send(self, datagrams):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for datagram in datagrams:
                sender.sendto(datagram, ("127.0.0.1", int(self.source.port.rpartition(":")[2])))

    def assert_heard(self, rows):
        wait_until(lambda: self.store.num_messages() >= len(rows), "the attitudes")
        messages = [pmt.to_python(self.store.get_message(index)) for index in range(self.store.num_messages())]
        self.assertEqual(
            {frozenset(message) for message in messages}, {frozenset(["roll_deg", "pitch_deg", "yaw_deg"])}
        )
        angles = [[message[f"{axis}_deg"] for axis in ("roll", "pitch", "yaw")] for message in messages]
        np.testing.assert_allclose(angles, rows[:, 1:], atol=1e-4)

    def test_nmea_on_loopback_with_damaged_sentences_dropped(self):
        self.build("udp:0", invert="pitch")
        self.assertTrue(self.source.port.startswith("udp:127.0.0.1:"))
        self.top.start()
        with self.assertLogs("gnuradio.spsa", "WARNING") as logs:
            self.send(
                [b"\xff" * 5000 + b"\n", LINES[0].replace(b",3", b",4", 1), b"", *(line.strip() for line in LINES)]
            )
            self.assert_heard(ROWS * [1, 1, -1, 1])
        self.assertIn("wrong checksum", logs.output[0])

    def test_the_position_goes_out_on_its_own_port(self):
        self.build("udp:0")
        positions = blocks.message_debug()
        self.top.msg_connect(self.source, "position", positions, "store")
        self.top.start()
        self.send([sentence("GPGGA,120000,3330.00,S,07015.00,W,1,08,0.9,545.4,M,46.9,M,,").encode(), LINES[0]])
        self.assert_heard(ROWS[:1])
        wait_until(positions.num_messages, "the position")
        place = {"latitude_deg": -33.5, "longitude_deg": -70.25, "altitude_m": 545.4}
        self.assertEqual(pmt.to_python(positions.get_message(0)), place)

    def test_mavlink_on_loopback(self):
        self.build("udp:127.0.0.1:0", "mavlink")
        self.top.start()
        self.send(FRAMES)
        self.assert_heard(ROWS)

    def test_both_protocols_on_a_serial_line_joined_in_mid_message(self):
        for protocol, data in ("nmea", b"".join(LINES)), ("mavlink", b"".join(FRAMES)):
            far, device = self.terminal()
            self.build(device, protocol, 115200)
            self.top.start()
            far.write(data[25:] if protocol == "mavlink" else data[5:])
            self.assert_heard(ROWS[1:])
            self.stop()

    def test_stop_leaves_no_thread_and_start_works_again_with_nothing_stale(self):
        self.build("udp:0")
        self.send(LINES[10:])
        for count in 1, 2, 3:
            self.top.start()
            self.send([LINES[count - 1]])
            self.assert_heard(ROWS[:count])
            self.stop()
            self.assertNotIn("attitude_source", [thread.name for thread in threading.enumerate()])

    def test_a_device_that_is_unplugged_is_heard_again_when_it_returns(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        link = Path(folder.name) / "sensor"
        (first, first_device), (second, second_device) = self.terminal(), self.terminal()
        link.symlink_to(first_device)
        self.build(link)
        self.top.start()
        with self.assertLogs("gnuradio.spsa", "WARNING") as logs:
            link.unlink()
            first.close()
            wait_until(lambda: any("lost" in line for line in logs.output), "the warning")
        link.symlink_to(second_device)
        wait_until(lambda: second.write(LINES[0]) and self.store.num_messages(), "an attitude")
        self.assertIsNone(self.source.fault)

    def test_the_wrong_protocol_is_reported(self):
        self.build("udp:0", "mavlink", patience_s=0.05)
        with self.assertLogs("gnuradio.spsa", "WARNING") as logs:
            self.top.start()
            wait_until(lambda: self.send(LINES[:1]) or any("check the protocol" in line for line in logs.output))

    def test_a_port_that_cannot_be_opened_is_refused_at_once(self):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken, tempfile.TemporaryDirectory() as folder:
            taken.bind(("127.0.0.1", 0))
            causes = {
                f"udp:{taken.getsockname()[1]}": "in use",
                f"{folder}/absent": "No such file",
                "udp:70000": "65535",
                "udp:": "udp:PORT",
            }
            for port, cause in causes.items():
                with self.assertRaisesRegex(spsa.InputError, cause):
                    spsa.attitude_source(port)


if __name__ == "__main__":
    gr_unittest.run(qa_attitude_source)
