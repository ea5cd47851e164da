"""Keep a phased array with one RF chain on a satellite, from received power alone.

The names listed here are the public interface. Each is imported on first use, so that trackers and studies work
with no GNU Radio and the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "errors": ["InputError", "RunError"],
    "array.geometry": ["PlanarArray"],
    "trackers.base": ["Probe", "Tracker"],
    "trackers.registry": ["make_tracker"],
    "world.link": ["Link", "Neighbour"],
    "world.elements": ["Elements"],
    "world.motion": ["LoggedMotion", "Turn"],
    "world.satellite": ["Look"],
    "world.scenario": ["Scenario"],
    "world.sensor": ["Sensor"],
    "world.orbits": ["Geostationary", "Site"],
    "formats.attitude": ["LogOptions", "read_motion"],
    "formats.orbits": ["read_satellite"],
    "study.loop": ["simulate"],
    "study.sweep": ["sweep"],
    "array.calibration": ["Calibration"],
    "formats.recordings": ["open_recording"],
    "blocks.upa_channel": ["upa_channel"],
    "blocks.power_detector": ["power_detector"],
    "blocks.spsa_beamformer": ["spsa_beamformer"],
    "blocks.signal_source": ["signal_source"],
    "blocks.attitude_source": ["attitude_source"],
    "blocks.spsa_controller": ["spsa_controller"],
    "blocks.recording_sink": ["recording_sink"],
    "blocks.beam_view": ["beam_view"],
    "array.codebook": ["Codebook"],
    "formats.codebook": ["read_codebook"],
    "formats.calibration": ["read_calibration", "write_calibration"],
    "devices.pin_maps": ["ParallelPins", "StepPins"],
    "devices.adar1000": ["Adar1000"],
    "blocks.gpio_front_end": ["gpio_front_end"],
    "blocks.usrp_stand_in": ["usrp_stand_in"],
    "blocks.driver_front_end": ["driver_front_end"],
    "blocks.coherent_front_end": ["coherent_front_end"],
    "blocks.element_channel": ["element_channel"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOME[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(_HOME)
