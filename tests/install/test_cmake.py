import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not installed")


def test_cmake_builds_tests_installs_under_any_prefix_and_uninstalls(user):
    prefix = user.home / "any prefix"
    user.build("cmake", "-S", user.source, "-B", "build", f"-DCMAKE_INSTALL_PREFIX={prefix}")
    user.build("cmake", "--build", "build")
    listed = user.run("ctest", "--test-dir", "build", "--show-only")
    assert all(path.stem in listed for path in user.source.glob("tests/blocks/qa_*.py"))
    # pytest runs every QA test already; these show that ctest can.
    assert "0 tests failed out of 2" in user.run(
        "ctest", "--test-dir", "build", "--output-on-failure", "-R", "detector|signal_source"
    )
    user.build("cmake", "--install", "build")

    gr_spsa, [packages] = prefix / "bin/gr_spsa", prefix.glob("lib/*/*-packages")
    python = Path(gr_spsa.read_text().splitlines()[0].removeprefix("#!"))
    assert f"PYTHONPATH='{packages}'" in user.run(gr_spsa, "install-grc")
    user.check_installation(gr_spsa, python, prefix, PYTHONPATH=str(packages))
    assert list(prefix.glob("share/gnuradio/grc/blocks/spsa_upa_channel.block.yml"))
    assert list(prefix.glob("share/gr-spsa/examples/data/drive.csv"))

    user.build("cmake", "--build", "build", "--target", "uninstall")
    assert not [path for path in prefix.rglob("*") if path.is_file()]
