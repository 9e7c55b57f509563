import io
import json
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynsparse import DynamicSparsifier, FileFormatError, InvalidInputError, UnknownIdError, read
from dynsparse._readwrite import load, load_into, read_updates, windowed
from dynsparse._readwrite.window import FIRST_ID


def insert(id=None, tail="a", weight=1.0):
    update = {"op": "insert", "id": id, "tail": [tail], "head": ["z"], "weight": weight}
    return {key: value for key, value in update.items() if value is not None}


def delete(id):
    return {"op": "delete", "id": id}


def text_of(updates):
    return "".join(json.dumps(update) + "\n" for update in updates)


def file_of(updates):
    return io.BytesIO(text_of(updates).encode())


LOG = [insert(1), insert("x", "b", 2.5), delete("1"), insert(None, "new\nline")]


@pytest.mark.parametrize("name", ["in.jsonl", "in.json", "in"])
def test_a_log_is_known_by_its_content(reader, name):
    assert reader.updates(text_of(LOG) + "\n  \n", name=name) == LOG
    assert reader.updates(json.dumps(LOG, indent=1), name=name) == LOG


@pytest.mark.parametrize(
    ("line", "message", "can_skip"),
    [
        ('{"op": "insert", "tail": "ab", "head": [1]}', "not the bare string 'ab'", True),
        ('{"op": "insert", "tail": [], "head": [1]}', "tail is empty", True),
        ('{"op": "insert", "tail": [1], "head": ["\\ud800"]}', "not valid Unicode", True),
        ('{"op": "insert", "tail": [1], "head": [true]}', "a string or an integer", True),
        ('{"op": "insert", "tail": [1], "head": [2], "weight": NaN}', "must be finite", True),
        ('{"op": "insert", "tail": [1], "head": [2], "wieght": 2}', "no field 'wieght'", False),
        ('{"op": "delete"}', "a delete needs an id", False),
        ('{"op": ["delete"]}', "op must be", False),
        ('{"op": "delete", "id": ', "not valid JSON", False),
        ("7", "must be an object", False),
        pytest.param("[" * 100_000, "nested more than 100 deep", False, id="deep"),
        pytest.param("9" * 5000, "thousands of digits", False, id="long"),
    ],
)
def test_a_broken_line_is_named_and_only_an_arc_can_be_skipped(reader, line, message, can_skip):
    text = text_of(LOG[:1]) + line
    refusal = reader.refusal(text, name="in.jsonl", skip_invalid=not can_skip)
    assert refusal.startswith("in.jsonl, line 2: ")
    assert message in refusal
    if can_skip:
        assert reader.updates(text, name="in.jsonl", skip_invalid=True) == LOG[:1]


def test_the_delete_of_a_skipped_arc_is_skipped_too():
    with pytest.warns(UserWarning, match="skipped 2 invalid arcs, the first at line 1") as caught:
        final = read(
            file_of([insert(1, weight=0.0), insert(2), delete(1), insert(3, weight=-1)]),
            skip_invalid=True,
        )
    assert len(final) == 1
    assert caught[0].filename == __file__


@pytest.mark.parametrize("null", ["null", "NaN"])
def test_a_log_that_passed_through_a_frame(reader, null):
    text = (
        '{"op":"insert","id":1.0,"tail":[7.0],"head":["z"],"weight":2.0}\n'
        '{"op":"insert","id":null,"tail":["a"],"head":["z"],"weight":3.0}\n'
        '{"op":"delete","id":1.0,"tail":null,"head":null,"weight":null}\n'
    )
    expected = [insert(1, 7, 2), insert(None, "a", 3), delete(1)]
    assert reader.updates(text.replace("null", null), name="in.jsonl") == expected


def test_read_gives_the_final_state(monkeypatch):
    monkeypatch.setattr(load, "BATCH", 2)
    arcs = [(arc.tail, arc.weight) for arc in read(file_of(LOG))]
    assert arcs == [(("b",), 2.5), (("new\nline",), 1.0)]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (insert("1"), "line 4: id '1' is already in use"),
        (delete(9), "line 4: there is no live arc with id 9"),
        (insert(9, weight=1e308), "line 4: .*(overflow|total|sum)"),
    ],
)
def test_the_engines_refusals_name_the_line(monkeypatch, last, message):
    monkeypatch.setattr(load, "BATCH", 2)
    updates, live = [insert(1), insert(2), insert(3, weight=1e308), last], DynamicSparsifier()
    with pytest.raises(FileFormatError, match=f"^log, {message}"):
        load_into(live, file_of(updates), name="log")
    assert len(live) == 2
    with pytest.raises(FileFormatError, match=f"^log, {message}"):
        read(file_of(updates), name="log")


def test_load_into_reports_each_batch_and_keeps_a_window(monkeypatch):
    monkeypatch.setattr(load, "BATCH", 3)
    live, counts = DynamicSparsifier(), []
    updates = [insert(None, name) for name in "abcde"]
    assert load_into(live, file_of(updates), window=2, progress=counts.append) == 8
    assert counts == [3, 6, 8]
    assert sorted(arc.tail for arc in live.hypergraph()) == [("d",), ("e",)]
    load_into(live, file_of(updates), window=5)
    assert len(live) == 7


def test_an_expired_arc_may_be_deleted_once_and_an_unknown_one_never():
    updates = [insert(1), insert(2), delete("1")]
    assert list(windowed(updates, 1)) == [insert(1), delete(1), insert(2)]
    for id in (1, 9):
        with pytest.raises(UnknownIdError):
            DynamicSparsifier().apply(windowed([*updates, delete(id)], 1))
    with pytest.raises(InvalidInputError, match="window must be"):
        windowed(updates, 0)


@given(
    st.lists(st.sampled_from([None, 1, 2, "x", FIRST_ID, FIRST_ID + 1, FIRST_ID + 2]), max_size=25),
    st.integers(1, 5),
)
def test_a_window_keeps_what_is_left_of_the_last_inserts(ids, size):
    updates, inserted, named = [], [], {}
    for step, id in enumerate(ids):
        if id in named:
            updates.append(delete(id))
            inserted[named.pop(id)] = None
        else:
            updates.append(insert(id, step))
            if id is not None:
                named[id] = len(inserted)
            inserted.append(step)
    live = {}
    for update in windowed(updates, size):
        if update["op"] == "delete":
            del live[update["id"]]
        else:
            assert update["id"] not in live
            live[update["id"]] = update["tail"][0]
        assert len(live) <= size
    assert list(live.values()) == [step for step in inserted[-size:] if step is not None]


@pytest.mark.parametrize("text", [text_of([insert()]), "tail,head,weight\na,z,1\n"])
def test_an_update_is_handed_on_while_the_pipe_is_still_open(text):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # So that reading too far fails instead of waiting.
    with open(reading, "rb", buffering=0) as source, open(writing, "wb", buffering=0) as sink:
        sink.write(text.encode())
        assert next(read_updates(source)) == insert()


def test_standard_input_is_read_without_numpy():
    script = (
        "import sys, dynsparse._cli.files; from dynsparse._readwrite import read_updates;"
        "print(len([*read_updates('-')]), {'numpy', 'numba', 'pyarrow'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=text_of(LOG), capture_output=True, text=True
    )
    assert run.stdout == "4 set()\n"
