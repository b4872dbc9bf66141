"""Graphs and the `Network`'s checks."""

import math
import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gpusim import Billiard, Network, graphs, theory
from gpusim._billiard.model import event_rate, visit_rate
from gpusim._billiard.network.ports import port_directions, ports_of

CHAIN = ((0, 0, 1, 0), (1, 1, 2, 0))


def like_networkx(nodes, edges):
    """Has what gpusim reads of a NetworkX graph."""
    return SimpleNamespace(nodes=nodes, edges=lambda: edges, degree=lambda node: sum(node in edge for edge in edges))


@pytest.mark.parametrize(
    "graph",
    [
        [(0, 1), (1, 2)],
        np.array([[0.0, 1.0], [1.0, 2.0]]),
        [(0, 0, 1, 0), (1, 2)],
        "[[0, 1], [1, 2]]",
        "chain(3)",
        pd.DataFrame({"target": [1, 2], "source": [0, 1]}),
        like_networkx([2, 0, 1], [(0, 1), (1, 2)]),
        like_networkx(["x", (1, 1), "a"], [("x", (1, 1)), ((1, 1), "a")]),
    ],
)
def test_forms_of_a_graph(graph):
    assert Network(graph=graph).graph == CHAIN


def test_a_graph_from_a_file(tmp_path):
    (tmp_path / "graph.csv").write_text("a;b\n0;1\n\n1;2\n")
    assert Network(graph=tmp_path / "graph.csv").graph == CHAIN


@pytest.mark.parametrize(
    ("graph", "ports"),
    [
        (graphs.ring(2), [2, 2]),
        (graphs.ring(5), [2] * 5),
        (graphs.chain(4), [1, 2, 2, 1]),
        (graphs.star(4), [1, 1, 1, 3]),
        (graphs.complete(5), [4] * 5),
        (graphs.lattice(2, 3), [4] * 6),
    ],
)
def test_standard_graphs_pass_the_checks(graph, ports):
    assert Network(graph=list(graph)).graph == graph
    assert list(graph.ports) == ports


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"graph": graphs.star(14)}, "13 mouths of urn 13 overlap"),
        ({"graph": graphs.lattice(3), "width": math.sqrt(2)}, "4 mouths of urn 0 overlap"),
        ({"graph": [(0, 0, 1, 0), (1, 0, 2, 0)]}, "port 0 of urn 1 is used twice, by channels 0 and 1"),
        ({"graph": [(0, 0, 1, 0), (1, 2, 2, 0)]}, "port 1 of urn 1 is skipped"),
        ({"graph": [(0, 1), (1, 1)]}, "channel 1 leads from urn 1 to itself"),
        ({"graph": [(1, 2), (2, 3)]}, "urn 0 has no channel"),
        ({"graph": like_networkx([0, 1, 2], [(0, 1)])}, "urn 2 .* has no channel"),
        ({"graph": [(0, 1, 2)]}, r"channel 0 must be \(a, b\)"),
        ({"graph": [(0, 1.5)]}, "urn of channel 0 must be a whole number"),
        ({"graph": [(0, 10**9)]}, "urn of channel 0 must be at most 99,999"),
        ({"graph": [(0, 1)] * 129, "width": 0.001}, "urn 0 has 129 ports, and the limit is 128"),
        ({"graph": {0: [1], 1: [2]}}, "not the neighbours of each urn"),
        ({"graph": {(0, 1), (1, 2)}}, "the order of the channels decides their ports"),
        ({"graph": []}, "graph needs a list"),
        ({"graph": "torus(3)"}, "a call of ring, chain"),
        ({"graph": CHAIN, "threshold": (30, 6)}, "channel 0 has 30"),
        ({"graph": CHAIN, "threshold": [(30, 6)]}, "channel 1 has no pair"),
        ({"graph": CHAIN, "threshold": [(1, 2), (3, -1)]}, "threshold of channel 1 must be at least 0"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        Network(**arguments)


def test_a_graph_in_parts_warns():
    with pytest.warns(UserWarning, match="2 parts.*from urn 0 to urn 2"):
        Network(graph=[(0, 1), (3, 2)])


def test_two_urns_have_the_billiards_area_and_rates():
    pair, billiard = Network(700, 3, [(0, 1)], 1.2, 0.7, 0.9), Billiard(700, 3, 1.2, 0.7, 0.9)
    for function in (theory.urn_area, visit_rate, event_rate):
        assert function(pair) == pytest.approx(function(billiard), rel=1e-14)


def test_pickles_name_nothing_private():
    model = Network(50, [(1, 2), (3, 4)], CHAIN)
    assert b"gpusim._" not in pickle.dumps(model) and pickle.loads(pickle.dumps(model)) == model


def test_port_directions():
    port, ports = np.array([(j, d) for d in (1, 2, 3, 4, 7, 128) for j in range(d)]).T
    expected = np.exp(2j * np.pi * port / ports)
    np.testing.assert_allclose(port_directions(port, ports), np.c_[expected.real, expected.imag], rtol=0, atol=2e-15)


def test_the_set_up_takes_memory_in_proportion_to_the_channels():
    def peak(urns):
        tracemalloc.start()
        ports_of(Network(graph=[(urn, (urn + 1) % urns) for urn in range(urns)]))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(2000) < 8 * peak(500)
