"""Flowgraphs that GRC saved with each release open whole, and run."""

import pytest
import yaml
from companion import build, errors, load

from support import STORED

# These were saved with no codebook or no orbits, which was a fault then too.
INCOMPLETE = ("codebook_0", "constellation_0", "gpio_front_end_0", "usrp_stand_in_0")


@pytest.mark.parametrize("name", ["every_block.grc", "headless.grc", "usrp_gpio_twin.grc", "0.2/every_block.grc"])
def test_every_block_value_and_wire_is_kept(name):
    stored, graph = yaml.safe_load((STORED / name).read_text(encoding="utf-8")), load(STORED / name)
    faults = [line for line in errors(graph) if "every_block" not in name or "not connected" not in line]
    assert not [line for line in faults if not any(f" {block} " in line for block in INCOMPLETE)]
    for saved in stored["blocks"]:
        block = graph.get_block(saved["name"])
        assert not block.is_dummy_block
        assert {key: block.params[key].value for key in saved["parameters"]} == saved["parameters"]
    assert sorted(map(list, graph.export_data()["connections"])) == sorted(stored.get("connections", []))


def test_a_stored_flowgraph_tracks(tmp_path):
    top = build(load(STORED / "headless.grc"), tmp_path)
    top.run()
    assert top.beamformer.tracker.state == "locked"
