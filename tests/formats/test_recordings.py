import json
import struct
import tracemalloc
import wave
import zlib

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr, spsa
from gnuradio.spsa.formats.channels import open_channels, stated_carrier
from gnuradio.spsa.formats.recordings import iq_files, iq_writer, open_recording
from scipy.io import wavfile

from support import shared

PARTS = np.random.default_rng(0).uniform(-0.9, 0.9, (3000, 2))
SAMPLES = (PARTS @ [1, 1j]).astype(np.complex64)


def stored(number):
    kind = np.dtype(number)
    scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
    return ((PARTS + (kind.kind == "u")) * scale).astype(kind)


def everything(recording):
    return recording.read(0, recording.samples)


def sigmf_pair(saved, data, capture=None, **top):
    saved(data, "a.sigmf-data")
    top = {f"core:{key}": value for key, value in {"datatype": "cf32_le", "version": "1.0.0", **top}.items()}
    return saved(
        json.dumps({"global": top, "captures": [capture or {"core:sample_start": 0}], "annotations": []}),
        "a.sigmf-meta",
    )


@pytest.mark.parametrize(
    ("name", "number", "sample_format"),
    [
        ("a.cf32", "<f4", None),
        ("a.dat", "<f4", None),
        ("a.CS16", "<i2", None),
        ("a.dat", "<i2", "ci16"),
        ("a.dat", "<i2", "cs16"),
        ("a.cs8", "i1", None),
        ("a.cu8", "u1", None),
        ("a.cf64", "<f8", None),
    ],
)
def test_raw_files_are_read_by_their_name_or_as_told(saved, name, number, sample_format):
    recording = open_recording(saved(stored(number).tobytes(), name), 2e6, sample_format)
    assert (recording.samples, recording.sample_rate, recording.carrier_hz) == (3000, 2e6, None)
    assert everything(recording).dtype == np.complex64
    assert np.abs(everything(recording) - SAMPLES).max() < 1.5 / 128
    assert recording.mean_power() == pytest.approx(np.mean(np.abs(SAMPLES) ** 2), rel=0.02)


@pytest.mark.parametrize("number", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_stereo_wav_from_scipy_is_iq(tmp_path, number):
    wavfile.write(tmp_path / "a", 96000, stored(number))
    recording = open_recording(tmp_path / "a")
    assert recording.sample_rate == 96000
    assert np.abs(everything(recording) - SAMPLES).max() < (0.02 if number == "u1" else 1e-4)


def test_24_bit_wav_from_the_standard_library(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(stored("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    assert np.abs(everything(open_recording(tmp_path / "a.wav")) - SAMPLES).max() < 1e-6


@pytest.mark.parametrize("kind", ["never closed", "rf64", "cut"])
def test_wav_with_an_odd_chunk_and_no_true_size(saved, caplog, kind):
    data = stored("<i2").tobytes()
    extensible = struct.pack("<HHIIHHHHI", 0xFFFE, 2, 8000, 32000, 4, 16, 22, 16, 3) + b"\1" + bytes(15)
    start = (
        b"RF64....WAVEds64\x1c\0\0\0" + struct.pack("<QQQI", 0, len(data), 0, 0) if kind == "rf64" else b"RIFF....WAVE"
    )
    size = {"never closed": 0, "rf64": 2**32 - 1, "cut": 10**6}[kind]
    content = start + b"LIST\3\0\0\0abc\0fmt \x28\0\0\0" + extensible + b"data" + struct.pack("<I", size) + data
    assert everything(open_recording(saved(content + b"junk" * 9 * (kind == "rf64")))) == pytest.approx(
        SAMPLES, abs=1e-4
    )
    assert ("cut short" in caplog.text) == (kind == "cut")


def test_mono_audio_becomes_its_analytic_signal_however_it_is_read(tmp_path):
    tone = 0.5 * np.exp(2j * np.pi * 0.013 * np.arange(50_000))
    wavfile.write(tmp_path / "a.wav", 48000, tone.real.astype(np.float32))
    recording = open_recording(tmp_path / "a.wav")
    whole = everything(recording)
    assert (whole.real == tone.real.astype(np.float32)).all()
    assert np.abs(whole - tone)[600:-600].max() < 1e-4
    pieces = [recording.read(start, 7001) for start in range(49_007, -1, -7001)]
    assert np.concatenate(pieces[::-1]).tobytes() == whole.tobytes()


def test_the_real_audio_gives_its_baseband_twin():
    audio = everything(open_recording(shared("recordings/picsat_9k6.wav")))
    twin = everything(open_recording(shared("recordings/picsat_9k6_48k.cf32")))
    error = audio * (-1j) ** (np.arange(len(audio)) % 4) - twin
    assert np.mean(np.abs(error) ** 2) < 1e-4 * np.mean(np.abs(twin) ** 2)


@pytest.mark.parametrize(
    ("datatype", "number"), [("cf32_le", "<f4"), ("ci16_be", ">i2"), ("cu8", "u1"), ("ci32_le", "<i4")]
)
def test_sigmf_reads_as_its_own_library_does(saved, tmp_path, datatype, number):
    capture = {"core:sample_start": 0, "core:frequency": 1.2e9}
    meta = sigmf_pair(saved, stored(number).tobytes(), capture, datatype=datatype, sample_rate=5e5)
    reference = sigmf.fromfile(meta)
    reference.archive(tmp_path / "b.sigmf")
    for name in "a.sigmf-meta", "a.sigmf-data", "a", "b.sigmf":
        recording = open_recording(tmp_path / name)
        assert (recording.sample_rate, recording.carrier_hz) == (5e5, 1.2e9)
        assert everything(recording) == pytest.approx(reference.read_samples(), abs=1e-6)
        assert {path.name for path in recording.files} == ({name} if "b" in name else {"a.sigmf-data", "a.sigmf-meta"})


@pytest.mark.parametrize("name", ["out.sigmf-data", "out.sigmf-meta", "out.sigmf", "out.v1.sigmf-data"])
def test_written_sigmf_passes_its_librarys_checks(tmp_path, name):
    with iq_writer(tmp_path / name, 48e3, 435e6) as write:
        write(SAMPLES[:1001])
        write(SAMPLES[1001:])
    files = iq_files(tmp_path / name)
    assert set(tmp_path.iterdir()) == set(files)
    reference = sigmf.fromfile(files[-1])  # which checks the hash
    reference.validate()
    assert (reference.get_global_field("core:sample_rate"), reference.get_captures()[0]["core:frequency"]) == (
        48e3,
        435e6,
    )
    assert (reference.read_samples() == SAMPLES).all()
    assert (everything(open_recording(tmp_path / name)) == SAMPLES).all()


def test_raw_output_is_the_samples_alone(tmp_path):
    with iq_writer(tmp_path / "a.cf32", 1e6) as write:
        write(SAMPLES[::2])
        write(SAMPLES[:0])
    assert (tmp_path / "a.cf32").read_bytes() == SAMPLES[::2].tobytes()


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-data", "a.sigmf"])
def test_a_failed_write_leaves_no_file(tmp_path, name):
    with pytest.raises(KeyError), iq_writer(tmp_path / name, 1e6) as write:
        write(SAMPLES)
        raise KeyError
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.wav", "a.CS16", "a.npy", "a.sigmf.gz"])
def test_an_output_name_that_promises_another_format_is_refused(name):
    with pytest.raises(spsa.InputError, match="raw complex64"):
        iq_files(name)


def test_a_huge_file_is_read_in_flat_memory_past_four_billion_samples(saved, sparse_files):
    path = saved(SAMPLES.tobytes() * 3, "a.cf32")
    with path.open("r+b") as file:
        file.seek(8 * 2**32)
        file.write(SAMPLES.tobytes())
    tracemalloc.start()
    recording = open_recording(path)
    assert recording.mean_power() > 0
    assert (recording.read(2**32, 10**6) == SAMPLES).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak < 2**21


def test_the_mean_power_of_long_periodic_bursts_is_near_the_truth(saved):
    bursts = np.tile(np.repeat(np.array([64, 0], np.int8), 2**15), 512)
    assert open_recording(saved(bursts.tobytes(), "a.ci8")).mean_power() == pytest.approx(0.25, rel=0.03)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cf32", b"", "is empty"),
        ("a.cf32", b"\0\0\0", "no samples"),
        ("a.cf32", bytes(8000), "is silent"),
        ("a.cf32", np.full(100, np.nan, np.complex64).tobytes(), "NaN"),
        ("a.cf32", stored("<i2").tobytes(), "--signal-format"),
        ("a.cf32", (stored("<i2") // 300).tobytes(), "--signal-format"),
        ("a.cf32", stored("u1").tobytes(), "--signal-format"),
        ("a.cf32", stored("<f8").tobytes(), "--signal-format"),
        ("a.cs16", SAMPLES.tobytes(), "seems to hold floats"),
        ("a.cf32", b"i,q\n0.5,0.25\n" * 50, "is text"),
        ("a.cf32", b"\x93NUMPY" + bytes(100), "NumPy"),
        ("a.wav", SAMPLES.tobytes(), "no WAV header"),
        ("a.wav", b"RIFF....WAVEfmt ", "damaged WAV"),
        ("a.sigmf-data", SAMPLES.tobytes(), "no a.sigmf-meta"),
        ("a.sigmf-meta", b"[" * 50_000, "not JSON"),
        ("a.sigmf-meta", b'{"global": {}}', "its data a.sigmf-data: No such file"),
        ("a.sigmf", SAMPLES.tobytes(), "not a whole SigMF archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_what_its_name_says_is_refused(saved, name, content, cause):
    with pytest.raises(spsa.InputError, match=f"{name}: .*{cause}"):
        open_recording(saved(content, name)).mean_power()


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ({"datatype": "cf16"}, "core:datatype"),
        ({"num_channels": 2}, "channels"),
        ({"sample_rate": -1}, "sample_rate"),
        ({"sample_rate": 2e6}, "sampled at 2000000 Hz, not 1000000"),
        ({"dataset": "../a.sigmf-data"}, "same folder"),
    ],
)
def test_sigmf_that_cannot_be_used_is_refused(saved, top, cause):
    with pytest.raises(spsa.InputError, match=cause):
        open_recording(sigmf_pair(saved, SAMPLES.tobytes(), **top), 1e6)


def test_a_file_that_shrinks_in_use_stops_the_run(saved):
    recording = open_recording(saved(SAMPLES.tobytes(), "a.cf32"))
    saved(b"", "a.cf32")
    with pytest.raises(spsa.RunError, match="became shorter"):
        recording.read(0, 10)


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def test_every_data_chunk_of_a_wav_file_is_read(saved, caplog):
    data = stored("<i2").tobytes()
    start = b"RIFF....WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 12000, 48000, 4, 16)) + chunk(b"data", b"")
    content = start + b"".join(
        chunk(b"kiwi", bytes(9)) + chunk(b"data", data[at : at + 8]) for at in range(0, 12000, 8)
    )
    recording = open_recording(saved(content))
    assert everything(recording) == pytest.approx(SAMPLES, abs=1e-4)
    assert recording.read(1001, 6) == pytest.approx(SAMPLES[1001:1007], abs=1e-4)
    assert not caplog.messages
    assert open_recording(saved(content + content)).samples == 3000
    assert f"last {len(content)} bytes" in caplog.text


@pytest.mark.parametrize(
    ("name", "rate", "carrier"),
    [
        ("gqrx_20240101_120000_437000000_48000_fc.raw", 48e3, 437e6),
        ("sigdigger_20240101_120000Z_250000_137100000_float32_iq.raw", 250e3, 137.1e6),
        ("2024-01-01_12-00-00_6000000SPS_1701300000Hz.cf32", 6e6, 1701.3e6),
        ("g001_433.92M_250k.cf32", 250e3, 433.92e6),
        ("pass_2.4Msps.cf32", 2.4e6, None),
        ("tone_1000Hz_48000.cf32", None, None),
    ],
)
def test_a_recorders_file_name_gives_the_rate_and_the_carrier(saved, caplog, name, rate, carrier):
    recording = open_recording(saved(SAMPLES.tobytes(), name))
    assert (recording.sample_rate, recording.carrier_hz) == pytest.approx((rate, carrier))
    assert open_recording(saved(SAMPLES.tobytes(), name), 1e4).sample_rate == 1e4
    assert ("its name gives" in caplog.text) == bool(rate)


@pytest.mark.parametrize("sample_format", [None, "ci16"])
def test_files_with_headers_of_their_own_are_named(saved, tmp_path, sample_format):
    top, sink = gr.top_block(), blocks.file_meta_sink(8, str(tmp_path / "meta.dat"), 48e3)
    top.connect(blocks.vector_source_c(SAMPLES), sink)
    top.run()
    sink.close()
    with pytest.raises(spsa.InputError, match="File Meta Sink"):
        open_recording(tmp_path / "meta.dat", None, sample_format)
    header = struct.pack("<IQQII", 48000, 437_000_000, 0, 16, 0)
    with pytest.raises(spsa.InputError, match=r"SDRangel.*--sample-rate 48000"):
        open_recording(saved(header + struct.pack("<I", zlib.crc32(header)) + bytes(80)), None, sample_format)


THREE = SAMPLES.reshape(3, 1000)


def several_channels(kind, saved, tmp_path):
    if kind == "raw":
        return [saved(THREE.T.tobytes(), "a_48ksps_437MHz.cf32")]
    if kind == "sigmf":
        return [sigmf_pair(saved, THREE.T.tobytes(), {"core:frequency": 437e6}, num_channels=3, sample_rate=48e3)]
    paths = [tmp_path / f"baseband_437000000Hz_{index}.wav" for index in range(1 if kind == "wav" else 2)]
    for path, channels in zip(paths, [THREE] if kind == "wav" else [THREE[:2], THREE[2:]], strict=True):
        wavfile.write(path, 48000, channels.T.copy().view(np.float32))
    return paths


@pytest.mark.parametrize("kind", ["raw", "sigmf", "wav", "two files"])
def test_a_channel_for_each_element(saved, tmp_path, kind):
    paths = several_channels(kind, saved, tmp_path)
    found = open_channels(paths, 3)
    assert (found.samples, found.sample_rate, found.carrier_hz, stated_carrier(paths)) == (1000, 48e3, 437e6, 437e6)
    assert np.array_equal(found.read(990, 50), THREE[:, 990:])
    with pytest.raises(spsa.InputError, match=r"3 channels, and the array has 7|no multiple of 7"):
        open_channels(paths, 7)


@pytest.mark.parametrize("kind", ["sigmf", "wav"])
def test_one_channel_of_several_is_picked(saved, tmp_path, kind):
    [path] = several_channels(kind, saved, tmp_path)
    assert (everything(open_recording(path, channel=2)) == THREE[2]).all()
    for wrong in None, 3:
        with pytest.raises(spsa.InputError, match=r"--signal-channel.*0 to 2"):
            open_recording(path, channel=wrong)


def test_a_real_track_for_each_element_keeps_its_phase(tmp_path):
    tones = 0.5 * np.exp(1j * (0.3 * np.arange(4000) + np.arange(4)[:, None]))
    wavfile.write(tmp_path / "a.wav", 48000, tones.real.T.astype(np.float32))
    assert open_channels([tmp_path / "a.wav"], 4).read(1000, 2000) == pytest.approx(tones[:, 1000:3000], abs=1e-3)


def test_an_rtl_sdrs_zero_lies_between_two_codes(saved):
    codes = bytes([127, 128, 0, 255])
    for path in saved(codes, "a.cu8"), sigmf_pair(saved, codes, datatype="cu8", hw="RTL-SDR v3"):
        assert list(everything(open_recording(path)) * 128) == [-0.5 + 0.5j, -127.5 + 127.5j]
    with pytest.raises(spsa.InputError, match="silent"):
        open_recording(saved(bytes([128] * 100), "a.cu8")).mean_power()


KRAKEN = SAMPLES.reshape(5, 600)


def kraken_frame(serial, samples=None, kind=0, in_step=1, rate=1_200_000):
    """In the order of the fields in Heimdall's iq_header.h."""
    samples = KRAKEN[:, 200 * serial : 200 * serial + 200] if samples is None else samples
    radio = (0x2BF7B95A, kind, b"kraken", 0, len(samples), 0, 437_000_000, 2_400_000, rate, samples.shape[1])
    state = (1_700_000_000_000 + serial, serial, serial, 0, 3, 32, 0, *[0] * 32, in_step, in_step, 6, kind == 3)
    return struct.pack("II16sIIIQQQIQIIQIII36I", *radio, *state).ljust(1024, b"\0") + samples.tobytes()


@pytest.mark.parametrize("padding", [0, 2**18])
def test_a_krakens_frames_are_joined_in_one_file_or_from_many(saved, caplog, padding):
    frames = [kraken_frame(serial) + bytes(padding) for serial in range(3)]
    for paths in [saved(b"".join(frames), "all.bin")], [saved(frames[n], f"{n}.iqf") for n in (0, 2, 1)]:
        found = open_channels(paths, 5)
        assert (found.samples, found.sample_rate, stated_carrier(paths), found.files) == (600, 1.2e6, 437e6, paths)
        assert np.array_equal(found.read(150, 400), KRAKEN[:, 150:550])
    assert np.array_equal(everything(open_recording(paths[0], channel=3)), KRAKEN[3, :200])
    assert not caplog.messages


def test_a_krakens_noise_source_and_its_other_frames_are_passed_over(saved, caplog):
    ones = np.ones((5, 50), np.complex64)
    others = (
        kraken_frame(0, ones, in_step=0) + kraken_frame(1, ones, 3, rate=2_400_000) + kraken_frame(1, ones[:, :0], 1)
    )
    path = saved(kraken_frame(0) + others + kraken_frame(2) + kraken_frame(1)[:-8], "a.iqf")
    assert np.array_equal(open_channels([path], 5).read(0, 600), np.hstack([KRAKEN[:, :200], KRAKEN[:, 400:]]))
    assert "1 damaged or cut short, 2 of calibration or empty, 1 taken before" in caplog.text
    assert "frames are missing" in caplog.text


def test_a_krakens_file_that_begins_within_a_frame_says_so(saved, caplog):
    path = saved(kraken_frame(0)[101:] + kraken_frame(1), "a.iqf")
    assert np.array_equal(open_channels([path], 5).read(0, 200), KRAKEN[:, 200:400])
    assert "1 damaged or cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (kraken_frame(0, kind=3), "no whole KrakenSDR frame of data, only 1 of calibration"),
        (kraken_frame(0)[:500], "cut short"),
        (bytes(5000), "no whole KrakenSDR frame"),
        (kraken_frame(0) + kraken_frame(1, rate=600_000), "change at byte 9,024"),
        (kraken_frame(0, KRAKEN[:4]), "4 channels, and the array has 5"),
    ],
    ids=range(5),
)
def test_a_krakens_recording_that_cannot_be_used_gets_the_cause(saved, content, cause):
    with pytest.raises(spsa.InputError, match=cause):
        open_channels([saved(content, "a.iqf")], 5)
