import json
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcproof as ap
from tests.support import edge_lists, network

RING = [(node, (node + 1) % 4, 1) for node in range(4)]


def replayed(problem):
    replay = ap.replay_failures(
        problem, [result.solution for result in ap.all_roots(problem, "ears").values()]
    )
    return replay.protects, {(tally.scheme, tally.failure): tally for tally in replay.tallies}


@pytest.mark.parametrize("mode", ["never", "always"])
def test_a_ring_worked_out_by_hand(monkeypatch, mode):
    monkeypatch.setenv("ARCPROOF_COMPILE", mode)
    protects, tallies = replayed(ap.TreePair(RING))
    assert protects
    assert [(tally.delivered, tally.lost) for tally in tallies.values()] == [
        (48, 0),
        (24, 0),
        (48, 0),
        (18, 6),
    ]
    # Across the ring: one hop, back again, and two the other way. By way of the root: 2 + 3 hops for 1.
    assert (tallies["reroute", "link"].worst_stretch, tallies["two-tree", "link"].worst_stretch) == (2, 5)


@given(edge_lists(nodes=6, edges=9, ring=False), st.data())
def test_maximal_trees_lose_only_what_is_cut_off(instance, data):
    count, rows = instance
    rows = rows + [(node, data.draw(st.integers(0, node - 1)), 2) for node in range(1, count)]
    protects, tallies = replayed(ap.TreePair(network((count, rows)), maximal=True))
    graph = nx.MultiGraph([row[:2] for row in rows])
    parts = [map(len, nx.connected_components(nx.restricted_view(graph, [node], []))) for node in graph]
    assert protects
    assert tallies["reroute", "node"].delivered == sum(size * (size - 1) for sizes in parts for size in sizes)


def test_the_replay_notices_trees_that_do_not_protect():
    problem = ap.TreePair(RING)
    same = {1: 0, 2: 1, 3: 0}
    assert not ap.replay_failures(problem, [problem.solution_from({"red": same, "blue": same})]).protects


@pytest.mark.parametrize("file", ["tables.csv", "tables.json"])
def test_tables_are_written_verified_and_replayed(cli, file):
    answer = json.loads(
        cli("solve tree-pair sndlib/abilene --maximal --all-roots --workers 2 --json -o", file).stdout
    )
    assert (answer["status"], len(answer["solution"]["tables"])) == ("optimal", 12)
    report = json.loads(cli("verify tree-pair sndlib/abilene --maximal --failures --json", file).stdout)
    assert (report["objective"], report["failures"][0]["lost"], report["failures"][0]["cut_off"]) == (
        answer["objective"],
        0,
        22,
    )
    Path(file).write_text(Path(file).read_text().replace("WASHng", "NYCMng", 1))
    cli("verify tree-pair sndlib/abilene --maximal", file, code=1)


def test_without_trees_no_table_is_written(cli):
    assert "infeasible" in cli("solve tree-pair sndlib/abilene --all-roots --workers 1 -o tables.csv").stdout
    assert not Path("tables.csv").exists()
