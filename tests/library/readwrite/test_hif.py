import json

import jsonschema
import pytest
import xgi

from dynsparse import FileFormatError, Hypergraph, read, write


def document(*incidences, **fields):
    entries = [dict(zip(("edge", "node", "direction"), row, strict=False)) for row in incidences]
    return json.dumps({"incidences": entries, **fields})


ARC = ("e", "a", "tail"), ("e", 2, "head")


@pytest.mark.parametrize(
    "edge", [{"weight": 2.5}, {"attrs": {"weight": 2.5}}, {"weight": 2.5, "attrs": {"weight": 2.5}}]
)
def test_a_weight_is_read_from_either_place(reader, edge):
    text = document(*ARC, edges=[{"edge": "e", **edge}])
    assert reader.updates(text, name="in.json") == [
        {"op": "insert", "id": "e", "tail": ["a"], "head": [2], "weight": 2.5}
    ]


def test_an_undirected_edge_has_its_nodes_on_both_sides(reader):
    text = document((1, "a"), (1.0, 2.0))
    assert reader.arcs(text, name="in") == [(["a", 2], ["a", 2], 1)]


@pytest.mark.parametrize(
    ("incidences", "edge", "message"),
    [
        ([("x", "a", "tail")], {}, "it has an empty head"),
        ([("x", "a")], {}, "node 'a' has no direction"),
        ([], {}, "it has no vertices"),
        ([], {"weight": -1}, "weight must be above zero"),
        ([], {"attrs": {"weight": "heavy"}}, "weight must be a number"),
        ([], {"weight": 1, "attrs": {"weight": 2}}, "arc 'x' has two weights"),
    ],
)
def test_what_is_no_arc_is_named_or_skipped(reader, incidences, edge, message):
    text = document(*ARC, *incidences, edges=[{"edge": "x", **edge}])
    refusal = reader.refusal(text, name="in.json")
    assert refusal.startswith(f"in.json, edge 'x': {message}")
    assert "--skip-invalid" in refusal
    assert reader.arcs(text, name="in.json", skip_invalid=True) == [(["a"], [2], 1)]


def test_directions_among_the_attributes(reader):
    def text(*directions, **fields):
        attrs = ({"direction": direction} for direction in directions)
        entries = [{"edge": 0, "node": n, "attrs": a} for n, a in zip("ab", attrs, strict=True)]
        return json.dumps({"incidences": entries, **fields})

    assert reader.arcs(text("tail", "Head"), name="in.json") == [(["a"], ["b"], 1)]
    assert reader.warnings == []
    for unused in (text("in", "out"), text("tail", "head", **{"network-type": "undirected"})):
        assert reader.arcs(unused, name="in.json") == [(["a", "b"], ["a", "b"], 1)]
        assert "directions of incidences are not used" in reader.warnings.pop()


def test_an_undirected_network_is_written_as_one(tmp_path):
    write(Hypergraph([(["abc"], ["abc"]), ([1, 2], [2, 1], 2.0)]), tmp_path / "out.json")
    theirs = xgi.read_hif(tmp_path / "out.json")
    assert type(theirs) is xgi.Hypergraph
    assert theirs.edges.members() == [{"abc"}, {1, 2}]


def test_nesting_is_limited(reader):
    def nested(depth):
        return '{"incidences": [], "metadata": ' + '{"a": ' * (depth - 1) + "1" + "}" * depth

    assert reader.arcs(nested(100), name="in.json") == []
    for depth in (101, 100_000):
        assert "nested more than 100 deep" in reader.refusal(nested(depth), name="in.json")


def test_xgi_reads_what_we_write_and_we_read_what_it_writes(tmp_path):
    ours = Hypergraph([(["a", 7], ["São", 7], 0.1 + 0.2), (["a"], ["b"], 3.0)])
    write(ours, tmp_path / "ours.json")
    theirs = xgi.read_hif(tmp_path / "ours.json")
    assert theirs.edges.dimembers() == [({"a", 7}, {"São", 7}), ({"a"}, {"b"})]
    assert theirs.edges.attrs("weight").aslist() == [0.1 + 0.2, 3.0]
    xgi.write_hif(theirs, tmp_path / "theirs.json")
    assert read(tmp_path / "theirs.json") == ours


def test_the_standards_bad_files_are_refused(shared_data):
    paths = sorted((shared_data / "hif" / "non-compliant").iterdir())
    assert len(paths) == 16
    for path in paths:
        with pytest.raises(FileFormatError, match=r"this is not valid HIF: \S+.* (has|lacks) "):
            read(path, skip_invalid=True)


def test_the_standards_good_files_are_read(shared_data, reader):
    paths = sorted((shared_data / "hif" / "compliant").iterdir())
    assert len(paths) == 15
    for path in paths:
        reader.warnings.clear()
        reader.updates(path.read_bytes(), name=path.name, skip_invalid=True)
        if any("skipped" in warning for warning in reader.warnings):
            refusal = reader.refusal(path.read_bytes(), name=path.name)
            assert refusal.startswith(f"{path.name}, edge ")
            assert "--skip-invalid" in refusal
        else:
            assert len(read(path, on_warning=reader.warnings.append)) <= 1


def test_e_coli_and_the_schema(shared_data, reader, tmp_path):
    path = shared_data / "hif" / "e-coli.json"
    arcs = reader.arcs(path.read_bytes(), name=path.name, skip_invalid=True)
    assert len(arcs) == 114
    assert "skipped 27 invalid arcs" in reader.warnings[0]
    schema = json.loads((shared_data / "hif" / "hif_schema.json").read_text())
    for hypergraph in (Hypergraph(arcs), Hypergraph()):
        write(hypergraph, tmp_path / "out.json")
        jsonschema.validate(json.loads((tmp_path / "out.json").read_text()), schema)
