import json
import shutil
import sys

import pytest

from support import shared


def environment(user, name, requirement):
    user.build(user.python, "-m", "venv", "--system-site-packages", "--without-pip", name)
    folder = user.home / name
    user.build(sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", requirement)
    return folder


@pytest.fixture(scope="module")
def installed(user):
    user.build(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "wheels", user.source)
    [wheel] = user.home.glob("wheels/*.whl")
    return environment(user, "from-wheel", wheel)


def test_a_wheel_installs_and_one_command_shows_its_blocks_to_grc(user, installed):
    gr_spsa = installed / "bin/gr_spsa"
    assert "Cure: gr_spsa install-grc" in user.run(gr_spsa, "doctor", status=1)
    assert f"{installed}/bin/python" in user.run(gr_spsa, "install-grc").splitlines()[-1]
    assert "GRC sees the" in user.run(gr_spsa, "doctor")
    user.check_installation(gr_spsa, installed / "bin/python", installed)
    user.run(gr_spsa, "install-grc", "--remove")
    assert not list(user.home.glob(".*/**/*spsa*.yml"))


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs(user):
    git = ["git", "-C", user.source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "--", ".", ":!build"], ["commit", "-m", "All"]):
        user.run(*git, *words)
    folder = environment(user, "from-git", f"git+{user.source.as_uri()}")
    user.run(folder / "bin/gr_spsa", "install-grc")
    user.check_installation(folder / "bin/gr_spsa", folder / "bin/python", folder)


@pytest.mark.skipif(not shutil.which("gr_satellites"), reason="gr-satellites is not installed")
@pytest.mark.parametrize(("algorithm", "frames"), [("adaptive", range(55, 58)), ("fixed", range(6))])
def test_picsat_from_a_turning_car_decodes_only_when_it_is_tracked(user, installed, algorithm, frames):
    recording = shared("recordings/picsat_9k6_48k.cf32")
    words = f"run --array 8x8 --snr -3 --sample-rate 48000 --dwell 240 --look 180,50 --algorithm {algorithm} --json"
    files = ["--motion", shared("motion/car.csv"), "--signal", recording, "--iq-out", "out.cf32"]
    result = json.loads(user.run(installed / "bin/gr_spsa", *words.split(), *files))
    assert (user.home / "out.cf32").stat().st_size == recording.stat().st_size
    decode = "gr_satellites PicSat --rawfile out.cf32 --iq --samp_rate 48e3 --hexdump --throttle"
    assert user.run(*decode.split(), GR_SATELLITES_SUBMIT_TLM="0").count("pdu length") in frames
    assert (result["loss_db"] <= 0.3) == (algorithm == "adaptive")
