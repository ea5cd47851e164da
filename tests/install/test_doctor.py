import sys

from support import ROOT, gr_spsa

BLOCKS = {"GRC_BLOCKS_PATH": str(ROOT / "grc")}


def doctor(user, status, **variables):
    return user.run(sys.executable, "-m", "gnuradio.spsa", "doctor", status=status, **BLOCKS | variables)


def hiding(folder, module, error):
    """A folder for PYTHONPATH in which a module fails to import as it does on a broken installation."""
    (folder / f"{module}.py").write_text(f"raise ImportError({error!r})")
    return str(folder)


def test_the_wrong_python_is_named_with_the_right_one(user):
    user.build(user.python, "-m", "venv", "--without-pip", "sealed")
    packages = user.home / "packages"
    (packages / "gnuradio").mkdir(parents=True)
    (packages / "gnuradio/spsa").symlink_to(user.source / "python/spsa")
    report = user.run("sealed/bin/python", "-m", "gnuradio.spsa", "doctor", status=1, PYTHONPATH=str(packages))
    assert "this is the wrong Python" in report
    assert "-m venv --system-site-packages" in report


def test_a_numpy_that_gnu_radio_was_not_built_for_is_named(user, tmp_path):
    error = "A module that was compiled using NumPy 1.x cannot be run in NumPy 2.0.0"
    assert "was not built for numpy" in doctor(user, 1, PYTHONPATH=hiding(tmp_path, "pmt", error))


def test_a_missing_optional_package_is_a_note_with_its_extra(user, tmp_path):
    assert 'pip install ".[orbits]"' in doctor(
        user, 0, PYTHONPATH=hiding(tmp_path, "skyfield", "No module named skyfield")
    )


def test_another_versions_blocks_are_named(user, tmp_path):
    (tmp_path / "spsa_upa_channel.block.yml").write_text("id: spsa_upa_channel\n")
    assert f"another version's {tmp_path}" in doctor(user, 1, GRC_BLOCKS_PATH=f"{ROOT / 'grc'}:{tmp_path}")


def test_install_grc_leaves_a_users_own_file_alone(user, tmp_path):
    own = tmp_path / "spsa_upa_channel.block.yml"
    own.write_text("mine")
    done = gr_spsa("install-grc", env=user.environment | {"GRC_HIER_PATH": str(tmp_path)})
    assert (done.returncode, own.read_text()) == (1, "mine")
    assert "a file of your own" in done.stderr
