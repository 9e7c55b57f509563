import gzip
import io
import zipfile

import openpyxl
import pytest

from dynsparse import FileFormatError, read
from dynsparse._cli import main
from dynsparse._readwrite import detect, reading

BLANKS = "\n" * 100_000
HELD_WHOLE = {
    "in.json": '{"incidences": []}',
    "in.csv": "edge,node\n1,a\n",
    "in.mtx": "%%MatrixMarket matrix coordinate real general\n1 1 0\n",
    "in.hgr": "0 0\n",
    "in.graphml": "<graphml><graph/></graphml>",
    "in.gml": "graph [ ]",
    "in.net": "*Vertices 1\n",
}


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture(autouse=True)
def low_default(monkeypatch):
    monkeypatch.setattr(reading, "MAX_UNPACKED", 50_000)


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
def test_max_bytes_refuses_before_any_line_is_read(monkeypatch, kind):
    monkeypatch.setattr(detect, "Lines", None)
    with pytest.raises(FileFormatError, match="more than the limit of 90,000 bytes"):
        read(kind(gzip.compress(BLANKS.encode())), max_bytes=90_000)


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
@pytest.mark.parametrize("name", HELD_WHOLE)
def test_what_is_held_whole_unpacks_only_so_far(name, kind):
    plain = (HELD_WHOLE[name] + BLANKS).encode()
    with pytest.raises(FileFormatError, match=r"more than 50,000 bytes.*--max-bytes"):
        read(kind(gzip.compress(plain)), name=name)
    assert read(kind(gzip.compress(plain)), name=name, max_bytes=10**6) == read(
        kind(plain), name=name
    )


def test_what_streams_has_no_default_limit():
    assert len(read(io.BytesIO(gzip.compress(f"tail,head\n{BLANKS}a,b".encode())))) == 1


def test_a_workbook_unpacks_only_so_far():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["tail", "head"])
    book.save(file)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", BLANKS)
    for options, limit in [({}, "50,000"), ({"max_bytes": 60_000}, "60,000")]:
        with pytest.raises(FileFormatError, match=f"{limit} bytes"):
            read(io.BytesIO(file.getvalue()), **options)
    assert len(read(io.BytesIO(file.getvalue()), max_bytes=10**6)) == 0


def test_the_gaps_in_a_sheet_count_towards_the_limit():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for place, text in {"A1": "tail", "ZZ1": "head", "A1000": "a", "ZZ1000": "b"}.items():
        book.active[place] = text
    book.save(file)
    with pytest.raises(FileFormatError, match="50,000 bytes"):
        read(io.BytesIO(file.getvalue()))
    assert len(read(io.BytesIO(file.getvalue()), max_bytes=10**6)) == 1


def test_the_flag_raises_the_limit(tmp_path, capsys):
    (path := tmp_path / "in.json.gz").write_bytes(
        gzip.compress(f'{{"incidences": []{BLANKS}}}'.encode())
    )
    assert main(["convert", str(path), "-o", "-"]) == 1
    assert "--max-bytes" in capsys.readouterr().err
    assert main(["convert", str(path), "-o", "-", "--max-bytes", "1M"]) == 0


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(detect, "open_bytes", lambda *arguments: bytearray(1 << 62))
    assert main(["convert", "in.csv", "-o", "-"]) == 1
    assert (
        capsys.readouterr().err
        == "dynsparse: out of memory; the job needs more than is free here\n"
    )
