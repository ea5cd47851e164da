"""gr_spsa track: a real terminal, until it is told to stop."""

import logging
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from typing import Any

from ..array.calibration import Calibration
from ..array.codebook import Codebook
from ..array.geometry import Array
from ..devices.adar1000 import Adar1000
from ..errors import InputError, RunError
from ..formats.attitude.live import AttitudeFeed
from ..formats.calibration import load_calibration
from ..formats.constellation import read_constellation
from ..formats.correction import Correction
from ..formats.levels import LevelFeed
from ..formats.orbits import read_satellite
from ..formats.output import check_outputs
from ..formats.run_log import LiveLog
from ..service.check import Check
from ..service.metered import MeteredLoop
from ..service.outputs import Outputs
from ..service.sensor import Sensor
from ..service.supervisor import Loop, end_at_signals, supervise
from ..service.threads import Threads
from ..settings.arrays import build_array, build_gpio, read_given_codebook
from ..settings.build import build_tracker, expect_deg
from ..settings.reception import build_listen
from ..settings.setting import Settings, blaming, flag, given
from ..settings.world import DEFAULT_SAMPLE_RATE
from ..sky.frames import array_to_body, attitude_matrix
from ..sky.host_clock import by_the_hosts_clock
from ..sky.satellite import Look, Satellite
from ..terminal.rotctld import Rotctld
from ..terminal.terminal import Terminal
from ..trackers.base import Tracker
from ..world.scenario import Scenario

_log = logging.getLogger(__name__)


def execute(args: Settings) -> None:
    _check_choices(args)
    sys.path[:0] = [os.getcwd(), *([os.path.dirname(os.path.abspath(args.equipment))] if args.equipment else [])]
    args.mount = args.mount or (0.0, 0.0, 0.0)
    codebook = read_given_codebook(args)  # it fills in the array, as it did in the rehearsal
    array = build_array(args)
    scenario = Scenario(array=array, seed=args.seed, calibration=_calibration(args, array))
    with blaming("--log"):
        log = LiveLog(args.log, args.log_limit) if args.log and not args.check else None
    on_transmit, driver, check = _load(args, "on_transmit"), _driver(args, array.size), None
    if args.check:
        correction = Correction(array, scenario.calibration, args.steering_sign)
        check = Check(driver, args.driver_timeout, correction, 1 / args.meter.rate_hz if args.level else args.buffer)
        driver = check.set_array
    with ExitStack() as parts:
        with blaming("--attitude"):
            settings = args.attitude, "auto", args.attitude_baud, args.attitude_invert
            feed = parts.enter_context(AttitudeFeed(*settings)) if args.attitude else None
        loop = (
            _metered(args, scenario, driver, check) if args.level else _sampled(args, scenario, driver, check, codebook)
        )
        if args.rotctld:
            with blaming("--rotctld"):
                parts.enter_context(Rotctld(loop.terminal, *reversed(args.rotctld)))
        threads, sensor = Threads(), Sensor(feed, loop) if feed else None
        end_at_signals(threads)
        ports = loop.ports + ([feed.port] if feed else [])
        objections = [part.objection for part in (loop, sensor) if part]
        outputs = Outputs(threads, loop.observer, objections, on_transmit)
        if check:  # the outputs then hear of no change, so it never transmits
            needs_position = bool((args.satellite or args.constellation) and not args.site)
            threads.start("check", lambda: check.report(threads, loop, sensor, ports, needs_position))
        else:
            outputs.keep_records(ports, log, scenario.calibration, args.save_calibration)
            loop.on_change = outputs.note
        loop.launch(threads)
        if sensor:
            threads.repeat("sensor", sensor.listen)
        supervise(threads, loop, outputs)
    if check and not check.has_passed:
        raise KeyboardInterrupt


def _check_choices(args: Settings) -> None:
    kind = args.source[0] if args.source else ""
    has_orbit = args.satellite or args.constellation
    is_named = has_orbit or args.look or args.rotctld
    if not (args.array or args.codebook or args.scenario):
        raise InputError("--array is needed: RxC, circle:N, or a file of the elements' positions")
    if not (kind or (args.level and args.meter)):
        raise InputError("give --level PORT with --meter RATE, or --source KIND:ARGS")
    if not (args.driver or args.adar1000 or args.gpio or args.coherent):
        raise InputError("give --driver MODULE:FUNCTION, --adar1000 URI, --gpio or --coherent")
    if args.gpio and kind != "uhd":
        raise InputError("--gpio needs --source uhd:ARGS")
    if kind in ("uhd", "soapy") and args.tune is None:
        raise InputError(f"--source {kind}: needs --tune HZ")
    if expect_deg(args) and not is_named:
        raise InputError(
            "--expect and --find-heading need a satellite: give --look, --satellite, --constellation or --rotctld"
        )
    if has_orbit and not (args.site or args.attitude):
        raise InputError("the satellite needs --site LAT,LON, or positions from --attitude")
    if is_named and not args.attitude and args.heading is None and not args.find_heading:
        _log.warning("with no --attitude or --heading it cannot tell the satellite from another, so it stays muted")
    if args.on_transmit and not args.mute:
        _log.warning("with no --mute, it transmits at any pointing error")


def _calibration(args: Settings, array: Array) -> Calibration | None:
    """Check the outputs too, of which only --save-calibration may replace it. That file need not exist at first."""
    inputs = [name for name in (*args.input_files, args.scenario, args.equipment) if name != args.calibration]
    check_outputs({"--log": args.log, "--save-calibration": args.save_calibration}, inputs)
    check_outputs({"--log": args.log}, [args.calibration])
    if args.calibration == args.save_calibration and not os.path.exists(args.calibration or ""):
        return None
    with blaming("--calibration"):
        return load_calibration(args.calibration, array)


def _load(args: Settings, name: str) -> Any:
    """The function that a setting names, if it is given."""
    if not (path := getattr(args, name)):
        return None
    module, _, function = path.partition(":")
    try:
        found = getattr(import_module(module), function)
    except (Exception, SystemExit) as error:
        raise InputError(f"{flag(name)} {path} cannot be loaded: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise InputError(f"{flag(name)} {path} is not a function")
    return found


def _driver(args: Settings, elements: int) -> Any:
    with blaming("--adar1000" if args.adar1000 else "--driver"):
        driver = Adar1000(args.adar1000) if args.adar1000 else _load(args, "driver")
        if isinstance(driver, Adar1000) and driver.elements != elements:
            raise InputError(f"it has {driver.elements} elements, and --array has {elements}")
    return driver


def _satellite(args: Settings) -> Satellite | None:
    """The terminal is given its site later, so that a satellite below the horizon is waited for, and not refused."""
    if args.constellation:
        with blaming("--constellation"):
            found = read_constellation(args.constellation, (), "now", **given(min_elevation_deg=args.min_elevation))
            if not found.names:
                raise InputError(f"{args.constellation} has no orbit that holds today, so fetch a newer file")
            return found
    if args.satellite:
        return read_satellite(args.satellite, (), args.orbits, "now")
    with blaming("--look"):
        return Look(*args.look) if args.look else None


def _terminal(args: Settings, tracker: Tracker) -> Terminal:
    satellite, heading_deg = by_the_hosts_clock(_satellite(args)), args.heading
    if heading_deg is None and args.find_heading and not args.attitude:
        heading_deg = 0.0
    fixed = None if heading_deg is None else attitude_matrix(0, 0, heading_deg) @ array_to_body(args.mount)
    settings = given(expect_deg=expect_deg(args), mute_deg=args.mute, array_to_world=fixed)
    # A check takes any signal, since the heading or the position may be what is wrong.
    terminal = Terminal(tracker, None if args.check else satellite, heading_known=not args.find_heading, **settings)
    if args.site:
        with blaming("--site"):
            terminal.set_site(args.site)
    return terminal


def _metered(args: Settings, scenario: Scenario, driver: Any, check: Check | None) -> Loop:
    args.dwell = 1
    terminal = _terminal(args, build_tracker(args, scenario))
    with blaming("--level"):
        feed = LevelFeed(args.level, args.meter.rate_hz, args.level_baud)
    sensing = array_to_body(args.mount), args.attitude_delay
    correction = {"calibration": scenario.calibration, "steering_sign": args.steering_sign}
    loop = MeteredLoop(terminal, args.meter, feed, driver, args.driver_timeout, *sensing, **correction)
    if check:
        loop.on_power = check.on_power
    return loop


def _sampled(args: Settings, scenario: Scenario, driver: Any, check: Check | None, codebook: Codebook | None) -> Loop:
    from ..blocks.front_ends.coherent_front_end import coherent_front_end, stream_count
    from ..blocks.front_ends.driver_front_end import driver_front_end
    from ..blocks.front_ends.gpio_front_end import gpio_front_end
    from ..blocks.live.sampled import SampledLoop
    from ..blocks.loop.any_detector import detector_for

    listen, array = build_listen(args), scenario.array
    rate = args.sample_rate or listen.default_sample_rate or DEFAULT_SAMPLE_RATE
    scenario = replace(scenario, sample_rate=rate)
    with blaming("--band" if args.band else "--listen"):
        detector = detector_for(listen, rate, args.guard)
    correction = {"calibration": scenario.calibration, "steering_sign": args.steering_sign}
    front_end: Any
    source: Any = None  # it is opened last, once every setting has been found good
    options: dict[str, Any] = {}
    channels, packet = 1, 0
    if args.gpio:
        wired, timing, options = build_gpio(args, scenario, codebook, listen.dwell(rate))
        front_end = gpio_front_end(*wired, rate, args.dwell, usrp=lambda: source, **timing)
        packet = timing["packet_samples"]
    elif args.coherent:
        front_end, channels = coherent_front_end(array, rate, **correction), stream_count(array)
    else:
        waits = {"buffer_s": args.buffer, "timeout_s": args.driver_timeout}
        front_end = driver_front_end(array, driver, rate, **waits, **correction)
    args.dwell = args.dwell or listen.dwell(rate)
    terminal = _terminal(args, build_tracker(args, scenario, **options))
    source = _source(args, rate, channels, packet)
    sensing = {"mount_deg": args.mount, "attitude_delay_s": args.attitude_delay}
    return SampledLoop(terminal, source, front_end, detector, check.on_power if check else None, **sensing)


def _source(args: Settings, rate: float, channels: int, packet: int) -> Any:
    from ..blocks.live.sources import ZmqSource, open_radio

    (kind, device), setup = args.source, _load(args, "setup")
    with blaming("--source"):
        tuning = rate, args.tune, args.rx_gain, packet
        source = ZmqSource(device, channels, rate) if kind == "zmq" else open_radio(kind, device, channels, *tuning)
    if setup:
        try:
            setup(source)
        except Exception as error:
            raise RunError(f"--setup failed: {type(error).__name__}: {error}") from error
    return source
