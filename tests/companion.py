"""GNU Radio Companion without its window: load, build, check and compile flowgraphs."""

import inspect
import runpy
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

from support import ROOT


@cache
def platform():
    is_condas = "install_prefix" in inspect.signature(Platform.Config).parameters
    made = Platform(
        name="GNU Radio Companion",
        prefs=gr.prefs(),
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        **({"install_prefix": gr.prefix()} if is_condas else {}),
    )
    made._docstring_extractor = mock.Mock()  # it would import every block's module, only for the help pages
    # The user's own cache is left alone. From 3.10.11 on this name is joined to a folder, which a full path overrides.
    cache_name = "CACHE_FILE" if hasattr(Constants, "CACHE_FILE") else "CACHE_FILE_NAME"
    with TemporaryDirectory() as folder, mock.patch.object(Constants, cache_name, f"{folder}/cache.json"):
        # An installed copy of these blocks must not stand in for the checkout's; the later folder wins.
        made.build_library([*made.config.block_paths, str(ROOT / "grc")])
    return made


def load(path):
    return platform().make_flow_graph(str(path))


def canvas(blocks, wires="", gui=False):
    """A flowgraph from {name: (block id, parameters)} and wires such as "source:0 channel:0, ...".

    Like a new flowgraph in GRC, it has the variable samp_rate.
    """
    blocks = {"samp_rate": ("variable", {"value": "1e6"}), **blocks}
    graph = platform().make_flow_graph()
    graph.options_block.params["id"].set_value("drawn")
    graph.options_block.params["generate_options"].set_value("qt_gui" if gui else "no_gui")
    graph.options_block.params["run_options"].set_value("run")
    for name, (key, parameters) in blocks.items():
        block = graph.new_block(key)
        for parameter, value in {"id": name, **parameters}.items():
            block.params[parameter].set_value(value)
    graph.rewrite()
    for wire in filter(None, wires.split(",")):
        (source, output), (sink, port) = (end.split(":") for end in wire.split())
        graph.connect(graph.get_block(source).get_source(output), graph.get_block(sink).get_sink(port))
    return graph


def errors(graph):
    graph.rewrite()
    graph.validate()
    return [f"{element}: {message}" for element, message in graph.iter_error_messages()]


def compile_to(graph, folder):
    """Write the flowgraph's Python, and give its path."""
    assert not [block.name for block in graph.blocks if block.is_dummy_block]
    assert not errors(graph), errors(graph)
    generator = platform().Generator(graph, str(folder))
    generator.write()
    path = Path(generator.file_path)
    compile(path.read_bytes(), str(path), "exec")
    return path


def build(graph, folder, **parameters):
    """The top block that the flowgraph compiles to."""
    return runpy.run_path(str(compile_to(graph, folder)))[graph.get_option("id")](**parameters)
