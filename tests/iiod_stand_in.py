"""A loopback server that speaks iiod's text protocol, with the devices of ADI's Phaser behind it."""

import socket
import socketserver
import threading

import numpy as np

CHIPS = {"BEAM0": [7, 8, 5, 6], "BEAM1": [3, 4, 1, 2]}
_DTD = """<!DOCTYPE context [
<!ELEMENT context (device)*><!ELEMENT device (channel | attribute | debug-attribute)*>
<!ELEMENT channel (attribute)*><!ELEMENT attribute EMPTY><!ELEMENT debug-attribute EMPTY>
<!ATTLIST context name CDATA #REQUIRED>
<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED label CDATA #IMPLIED>
<!ATTLIST channel id CDATA #REQUIRED type (input|output) #REQUIRED>
<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"""
_CHIP = """rx_load_spi sequencer_enable beam_mem_enable bias_mem_enable pol sw_drv_en_pol tr_source tr_spi sw_drv_en_tr
sw_drv_tr_state rx_vga_enable rx_vm_enable rx_lna_enable bias_current_rx_lna bias_current_rx tx_vga_enable tx_vm_enable
tx_drv_enable bias_current_tx_drv bias_current_tx rx_en tx_en lna_bias_out_enable"""
_PLL = """frequency frequency_deviation_range frequency_deviation_step frequency_deviation_time ramp_mode
ramp_mode_available powerdown"""
_PLL_DEBUG = """adi,delay-start-word adi,delay-clk-sel-pfd-x-clk1-enable adi,delay-start-enable adi,ramp-delay-enable
adi,txdata-trigger-delay-enable adi,single-full-triangle-enable adi,txdata-trigger-enable"""
_PINS = ["vctrl_1", "vctrl_2", "div_mr", "div_s0", "div_s1", "div_s2", "rx_load", "tr", "tx_sw", "muxout"]


def _attributes(names, kind="attribute"):
    return "".join(f'<{kind} name="{name}"/>' for name in names.split())


def _channels(stem, count, kind, names):
    return "".join(f'<channel id="{stem}{n}" type="{kind}">{_attributes(names)}</channel>' for n in range(count))


def _context():
    chip = _channels("voltage", 4, "input", "phase hardwaregain attenuation powerdown") + _attributes(_CHIP)
    chip += _attributes("direct_reg_access", "debug-attribute")
    devices = [f'<device id="{label}" name="adar1000" label="{label}">{chip}</device>' for label in CHIPS]
    others = {
        "adf4159": _channels("altvoltage", 1, "output", _PLL) + _attributes(_PLL_DEBUG, "debug-attribute"),
        "one-bit-adc-dac": _channels("voltage", len(_PINS), "output", "raw label"),
        "ad7291": _channels("voltage", 1, "input", "raw scale"),
    }
    devices += [f'<device id="{name}" name="{name}">{inside}</device>' for name, inside in others.items()]
    return f'<?xml version="1.0" encoding="utf-8"?>{_DTD}<context name="network">{"".join(devices)}</context>'.encode()


class _Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.server.connections.append(self.connection)
        while line := self.rfile.readline():
            command, *words = line.decode().split() or [""]
            if command == "EXIT":
                return
            if command:
                self.wfile.write(self.answer(command, words))

    def answer(self, command, words):
        if command == "PRINT":
            return b"%d\n%s\n" % (len(_context()), _context())
        if command == "VERSION":
            return b"0.24.standin\n"
        if command == "TIMEOUT":
            return b"0\n"
        if command == "READ":
            value = self.server.values.get(" ".join(words), "0").encode() + b"\0"
            return b"%d\n%s\n" % (len(value), value)
        if command == "WRITE":
            value = self.rfile.read(int(words[-1])).rstrip(b"\0").decode()
            return b"%d\n" % (int(words[-1]) if self.server.write(" ".join(words[:-1]), value) else -5)
        return b"-22\n"


class Iiod(socketserver.ThreadingTCPServer):
    """A chip's settings act only once it is latched. `on_latch(phase_deg, on)` then gets all 8 elements' state."""

    def __init__(self, on_latch=lambda phase_deg, on: None):
        super().__init__(("127.0.0.1", 0), _Session)
        self.uri = f"ip:127.0.0.1:{self.server_address[1]}"
        self.values = {f"one-bit-adc-dac OUTPUT voltage{n} label": pin for n, pin in enumerate(_PINS)}
        self.values["adf4159 OUTPUT altvoltage0 ramp_mode_available"] = "disabled"
        self.writes, self.connections, self.broken = [], [], False
        self.phase_deg, self.gain, self.on = np.zeros(8), np.zeros(8), np.zeros(8, bool)
        self._on_latch = on_latch

    def __enter__(self):
        self._thread = threading.Thread(target=self.serve_forever, args=(0.02,))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        for connection in self.connections:
            if connection.fileno() >= 0:
                connection.shutdown(socket.SHUT_RDWR)
        self.server_close()
        self._thread.join()

    def write(self, name, value):
        if self.broken:
            return False
        self.values[name] = value
        self.writes.append(name)
        chip, _, attribute = name.partition(" ")
        if attribute == "rx_load_spi":
            for channel, element in enumerate(CHIPS[chip]):
                phase, gain, unattenuated, down = (
                    float(self.values.get(f"{chip} INPUT voltage{channel} {key}", default))
                    for key, default in {"phase": 0, "hardwaregain": 0, "attenuation": 1, "powerdown": 1}.items()
                )
                self.phase_deg[element - 1], self.gain[element - 1] = phase, gain
                self.on[element - 1] = gain and unattenuated and not down
            self._on_latch(self.phase_deg.copy(), self.on.copy())
        return True
