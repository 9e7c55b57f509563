"""The field's formats, as their publishers write them."""

import gzip
import io
import json

import networkx as nx
import openpyxl
import pandas as pd
import pytest
import xgi

from dynsparse import FileFormatError, Hypergraph, convert, read
from dynsparse._readwrite import FORMATS
from dynsparse._readwrite.parts import files_matching

MATRIX = "%%MatrixMarket matrix "
WIDE = MATRIX + "coordinate pattern general\n3 2 4\n1 1\n2 1\n2 2\n3 2\n"
GRAPHML = (
    '<graphml><key id="w" for="edge" attr.name="Weight" attr.type="double"><default>3</default>'
    '</key><graph edgedefault="directed"><edge id="e" source="a" target="b"/>'
    '<edge id="e" source="a" target="b"><data key="w">2</data></edge></graph></graphml>'
)
# The file's name, its text and its arcs.
FILES = [
    (
        "gephi.csv",
        "Source,Target,Type,Id,Weight\na,c,Undirected,0,2\nc,d,Directed,1,7\n",
        "{a,c} 2, c→d 7",
    ),
    ("flags.csv", "from,to,type,directed\na,b,mail,FALSE\nb,c,call,true\n", "{a,b} 1, b→c 1"),
    ("note.csv", "# undirected\nsource,target\na,b\n", "{a,b} 1"),
    (
        "snap.txt",
        "# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
        "{0,1} 1, {1,2} 1",
    ),
    ("flag.txt", "% directed: false\n0 1\n", "{0,1} 1"),
    ("denial.txt", "# not undirected\n0 1\n", "0→1 1"),
    ("hnx.csv", "edges,nodes\ne1,a\ne2,c\ne1,b\ne2,d\ne1,c\n", "{a,b,c} 1, {c,d} 1"),
    ("sides.csv", "id,members,direction\n1,a,tail\n1,b,head\n", "a→b 1"),
    ("sets.csv", "edge,nodes\ne1,a\ne2,a|b\n", "a 1, {a,b} 1"),
    ("out.sym", "% sym positive\n% 2 3 3\n1 2 2\n2 3\n", "{1,2} 2, {2,3} 1"),
    ("out.asym.tsv", "%asym unweighted\n1\t2\t1\t1217567877\n", "1→2 1"),
    ("out.bip", "% bip unweighted\n1 1\n2 1\n", "{left:1,right:1} 1, {left:2,right:1} 1"),
    (
        "a.mtx",
        MATRIX + "coordinate real general\n% c\n\n4 4 2\n1 2 2.5\n4\t1 +5e-1",
        "1→2 2.5, 4→1 0.5",
    ),
    ("a.txt", MATRIX + "coordinate integer symmetric\n3 3 2\n2 1 2\n\n3 2 1\n", "{1,2} 2, {2,3} 1"),
    ("a.edges", MATRIX[1:].lower() + "coordinate pattern general\n3 3 1\n1 2\n", "1→2 1"),
    ("dense.mtx", MATRIX + "array real general\n2 2\n0\n3\n2\n0\n", "1→2 2, 2→1 3"),
    ("half.mtx", MATRIX + "array real symmetric\n2 2\n0\n3\n0\n", "{1,2} 3"),
    ("huge.mtx", MATRIX + f"coordinate real general\n{10**15} {10**15} 1\n1 2 3\n", "1→2 3"),
    ("pairs.hgr", "2 3\n1 2\n2 3\n", "{1,2} 1, {2,3} 1"),
    ("nets.hgr", "% c\n2 5 1\n4 1 2 3\n% c\n\n7 4 5 1 \n", "{1,2,3} 4, {1,4,5} 7"),
    (
        "mixed.net",
        '% c\n*Vertices 3\n1 "a b" 0.1\n2 b\n3 "c"\n*Arcs\n1 2 2.5\n*Edges\n2 3 c Red\n',
        "a b→b 2.5, {b,c} 1",
    ),
    (
        "lists.net",
        "*vertices 3\n*arcslist\n1 2 3\n*Matrix\n0 0 0\n0 0 0\n4 0 0\n",
        "1→2 1, 1→3 1, 3→1 4",
    ),
    ("matrix.csv", ",a,b,c\na,0,2.5,0\nc,4,,0\nb,0.0,0,1\n", "a→b 2.5, c→a 4, b→c 1"),
    ("r.csv", '"1";"2"\n"1";0;2,5\n"2";1;0\n', "1→2 2.5, 2→1 1"),
    ("corner.tsv", "Trade\n\nfrom/to\ta\tb\na\t0\t1\nb\t2\t0\n", "a→b 1, b→a 2"),
    ("top.adjacency.csv", "a,b\n0,2\n3,0\n", "a→b 2, b→a 3"),
    ("bare.adjacency.csv", "0 2\n3 0\n", "0→1 2, 1→0 3"),
    (
        "rows.json",
        '[{"tail":["a","b"],"head":"c"},{"tail":"c","head":"a","weight":2}]',
        "{a,b}→c 1, c→a 2",
    ),
    ("rows", '{"Source":1,"Target":2,"weight":2.0}\n{"Source":2,"Target":3}\n', "1→2 2, 2→3 1"),
    (
        "links.json",
        '{"directed":false,"nodes":[],"links":[{"source":"a","target":"b"}]}',
        "{a,b} 1",
    ),
    (
        "xgi.json",
        '{"edge-data":{"1":{"weight":2}},"edge-dict":{"0":["1","2","3"],"1":["3","4"]}}',
        "{1,2,3} 1, {3,4} 2",
    ),
    (
        "hgx.json",
        '[{"hypergraph_type":"DirectedHypergraph"},{"type":"node","idx":1,"metadata":{}},'
        '{"type":"edge","interaction":[[1,2],[3]],"metadata":{"weight":2}},'
        '{"type":"edge","interaction":[3,4],"metadata":{"time":5}}]',
        "{1,2}→3 2, {3,4} 1",
    ),
    ("gephi.xml", GRAPHML, "a→b 3, a→b 2"),
    (
        "igraph.txt",
        'Creator "igraph"\ngraph\n[\n node [ id 0 name "a" ] node [ id 1 name "b" ]\n'
        " edge [ source 0 target 1 weight 1e-05 ] edge [ source 1 target 0 ]\n]\n",
        "{a,b} 1e-05, {a,b} 1",
    ),
]
SAVED = {
    "as it is": str.encode,
    "by Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "in UTF-16": lambda text: f"\n{text}\n\n".encode("utf-16"),
    "gzipped": lambda text: gzip.compress(text.encode()),
}
FRAME = pd.DataFrame({"tail": [["a", "b"], ["c"]], "head": [["c"], ["a"]], "weight": [2.0, 1.0]})


@pytest.mark.parametrize(("name", "text", "arcs"), FILES, ids=[file[0] for file in FILES])
def test_a_file_is_read_rightly_with_no_flag(reader, name, text, arcs):
    for save in SAVED.values():
        assert reader.shown(save(text), name=name) == arcs
    assert reader.warnings == []
    joined = [(tail + head, tail + head, w) for tail, head, w in reader.arcs(text, name=name)]
    assert read(io.BytesIO(text.encode()), name=name, undirected=True) == Hypergraph(joined)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mtx", WIDE, "3 by 2, so it is no adjacency matrix; pass --format incidence"),
        ("a.mtx", "3 3 1\n1 2 1\n", "the first line must be '%%MatrixMarket"),
        ("a.mtx", MATRIX + "coordinate complex general\n", "do not hold weights"),
        ("a.mtx", MATRIX + "coordinate real general\n2 2 1\n1 2 2,5\n", "line 3: '1 2 2,5' is not"),
        ("a.mtx", MATRIX + f"coordinate real general\n2 2 {10**12}\n1 2 1\n", "but 1 follow"),
        ("a.mtx", MATRIX + "coordinate real general\n%\n2 2 1\n3 1 1\n", "Line 4"),
        ("a.mtx", MATRIX + "coordinate real general\n2 2 1\n1 2 -1\n", "entry (1, 2): weight must"),
        ("a.hgr", "3 4\n1 2\n", "call for 3 more lines, but 1 follow"),
        ("a.hgr", "1 4\n1 2\n3 4\n", "call for 1 more lines, but 2 follow"),
        ("a.hgr", "1 4\n0 2\n", "line 2: the vertices are numbered from 1 to 4"),
        ("a.hgr", "1 2 3\n", "pass --format hyperedges"),
        ("out.x", "% asym dynamic\n1 2 -1 5\n", "adds and removes edges"),
        ("a.net", "*Vertices 2\n*Arcs\n1 3\n", "line 3: the vertices are numbered from 1 to 2"),
        ("a.adjacency.csv", ",a,b\na,0,1\nc,1,0\n", "row 'c' has no column"),
        ("a.json", '{"type": "dihypergraph", "edge-dict": {}}', "xgi.write_hif"),
        ("a.json", '[{"u": 1, "v": 2}]', "no tail and head columns among 'u', 'v'"),
        ("a.jsonl", '{"from":1,"to":2}\n' * 1000 + '{"from":1,"to":2,"weight":3}', "line 1001"),
        ("a.graphml", '<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML, "declares XML entities"),
        ("a.graphml", GRAPHML[:-20], "is not GraphML"),
        ("a.gml", "graph [ edge [ source 1 ] ]", "is not GML"),
        ("a-nverts.txt", "2\n", "-simplices.txt beside it"),
        ("a.xlsx", "tail,head\n", "not a whole .xlsx workbook"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(reader, name, text, message):
    assert message in reader.refusal(text, name=name)


@pytest.mark.parametrize(
    ("name", "text", "arcs", "warning"),
    [
        ("a.hgr", "1 2 11\n4 1 2\n1\n2\n", "{1,2} 4", "weights of vertices are not used"),
        ("a.hgr", '% vertex 1 is "a"\n1 2\n1 2\n', "{1,2} 1", "numbers are used"),
        ("a.mtx", MATRIX + "coordinate real general\n2 2 2\n1 2 3\n2 1 0\n", "1→2 3", "weight 0"),
        ("a.net", '*Vertices 2\n1 "a"\n2 "a"\n*Arcs\n1 2\n', "1→2 1", "share a label"),
        (
            "a.gml",
            "graph [ node [ id 1 ] edge [ source 1 target 1 value 4 ] ]",
            "1 1",
            "weight=value",
        ),
    ],
)
def test_what_is_left_unused_gets_a_warning(reader, name, text, arcs, warning):
    assert reader.shown(text, name=name) == arcs
    assert [warning in message for message in reader.warnings] == [True]


def test_the_user_says_what_a_matrix_of_another_shape_is(reader):
    assert reader.shown(WIDE, format="incidence") == "{1,2} 1, {2,3} 1"
    assert reader.shown(WIDE, format="hyperedges") == "1 1, {1,2} 1, 2 1"
    assert reader.shown(WIDE, format="edges").startswith("row:1→column:1 1, row:2→column:1 1")
    signed = MATRIX + "array integer general\n2 1\n-1\n1\n"
    assert reader.shown(signed, format="incidence") == "1→2 1"


def test_a_symmetric_matrix_holds_each_undirected_edge_once(reader):
    assert reader.shown(",a,b\na,0,2\nb,2,0\n", undirected=True) == "{a,b} 2"


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_pajek])
def test_what_networkx_writes(kind, write):
    graph, file = kind([("São", "b c", {"weight": 2.5}), ("b c", "d"), ("b c", "d")]), io.BytesIO()
    write(graph, file)
    assert read(io.BytesIO(file.getvalue())) == convert.from_networkx(graph)


def test_xml_is_read_in_the_encoding_that_it_declares(reader):
    text = '<?xml version="1.0" encoding="KOI8-R"?>' + GRAPHML.replace('"a"', '"Я"')
    assert reader.shown(text.encode("koi8-r")) == "Я→b 3, Я→b 2"


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_what_pandas_writes_as_json(reader, orient):
    assert reader.shown(FRAME.to_json(orient=orient), name="in.json") == "{a,b}→c 2, c→a 1"
    assert reader.warnings == []


def test_what_xgi_writes(reader):
    document = xgi.to_hypergraph_dict(xgi.Hypergraph([[1, 2, 3], [3, 4]]))
    assert reader.shown(json.dumps(document, indent=2), name="in") == "{1,2,3} 1, {3,4} 1"


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbooks(reader):
    table = [
        ["Flows"],
        [],
        [None, "Tail", "Head", "Weight"],
        [None, "a|b", "c", 2.5],
        [],
        [None, 7, "a", "1"],
    ]
    assert reader.shown(workbook([["Notes"]], table), name="in") == "{a,b}→c 2.5, 7→a 1"
    assert reader.shown(workbook([[None, "a", 7], ["a", 0, 2], [7, None, 0]])) == "a→7 2"
    assert reader.shown(workbook([[1, 2]]), columns={"tail": 1, "head": 2}) == "1→2 1"
    assert reader.warnings == []
    assert len(reader.arcs(workbook(table, table))) == 2
    assert "only the sheet 'Sheet1' is read" in reader.warnings[0]
    assert "among 'u', 'v'" in reader.refusal(workbook([["u", "v"], [1, 2]]))
    assert "row 7, column Head: head is empty" in reader.refusal(workbook([*table, [None, "a"]]))


def test_simplices(tmp_path):
    def simplices(name="nverts"):
        return [set(arc.tail) for arc in read(tmp_path / f"toy-{name}.txt")]

    (tmp_path / "toy-nverts.txt").write_text("3\n2\n")
    (tmp_path / "toy-simplices.txt").write_text("1\n2\n3\n3\n4\n")
    assert simplices() == [{1, 2, 3}, {3, 4}]
    (tmp_path / "toy-times.txt").write_text("30\n4\n")
    assert simplices() == simplices("simplices") == [{3, 4}, {1, 2, 3}]
    assert files_matching(tmp_path / "toy-*") == [str(tmp_path / "toy-nverts.txt")]
    with pytest.raises(FileFormatError, match="beside it"):  # A name alone opens no other file.
        read(io.BytesIO(b"3\n2\n"), name=str(tmp_path / "toy-nverts.txt"))
    for name, text, message in [
        ("times", "1\n", "2 simplices, but .* 1 times"),
        ("simplices", "1\n2\n", "add up to 5, but .* 2 vertices"),
        ("simplices", "1\nx\n", "toy-simplices.txt, line 2: expected one number"),
    ]:
        (tmp_path / f"toy-{name}.txt").write_text(text)
        with pytest.raises(FileFormatError, match=message):
            simplices()


@pytest.mark.parametrize("entry", FORMATS.values(), ids=FORMATS)
def test_the_table_of_formats_is_true(entry):
    module = entry.implementation()
    assert callable(module.rows)
    assert entry.writable == hasattr(module, "dump" if entry.binary else "lines")
    assert json.loads(json.dumps(entry._asdict()))["name"] == entry.name
