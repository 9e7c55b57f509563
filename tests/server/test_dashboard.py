"""The dashboard and `/docs` in Chromium."""

import json
import re
from urllib.parse import urlencode

import httpx
import pytest
from playwright.sync_api import expect

from dynsparse import Hypergraph, read
from dynsparse._readwrite import FORMATS
from dynsparse.generators import skewed
from dynsparse_client import Client
from tests.forking import ForkedServer

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)<\\script>\"'&amp; #?%20"
TOKENS = {"DYNSPARSE_TOKEN": "secret", "DYNSPARSE_READ_TOKEN": "reader"}
PATIENCE = 120_000  # A first minimum cut may have to compile its kernels.


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        before = set(client.names())
        yield client
        for name in set(client.names()) - before:
            client.drop(name)


def visit(page, server, name):
    page.goto(f"{server.url}/#{urlencode({'name': name})}")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Upload")


def figure(page, name):
    return page.locator(f"[data-part={name}]")


def compared(page, panel):
    """The exact value and the sparsifier's."""
    cells = page.locator(f".{panel} .comparison dd")
    expect(cells).to_have_count(3, timeout=PATIENCE)
    return [float(text.replace(",", "")) for text in cells.all_inner_texts()[:2]]


def test_sizes_rate_and_buckets_follow_the_writes(page, server, client, http):
    live, arcs = client.create("followed", coreset_size=4, seed=1), skewed(4400, 1, 16)
    visit(page, server, "followed")
    expect(page.get_by_text("No arcs yet")).to_be_visible()
    live.insert_many(arcs[:4000])
    live.insert_many(arcs[4000:])
    stats = live.stats()
    expect(figure(page, "rows")).to_have_text("4,400")
    expect(figure(page, "distinct")).to_have_text(f"{stats.distinct_arcs:,}")
    expect(figure(page, "kept")).to_have_text(f"{stats.sparsifier_arcs:,}")
    expect(figure(page, "rate")).to_have_text(re.compile("^[1-9]"))
    expect(page.locator(".sizes path.kept")).to_have_attribute("d", re.compile(r"^M[\d. ]+L"))
    buckets = http.get("/v1/hypergraphs/followed/buckets").json()["buckets"]
    expect(page.locator(".buckets small")).to_have_text(
        ["By level: " + " + ".join(f"{size:,}" for size in bucket["levels"]) for bucket in buckets]
    )
    top = page.locator(".digits div:has(.set) sup").first
    expect(top).to_have_text(str(buckets[0]["arcs"].bit_length() - 1))
    client.drop("followed")
    expect(page.get_by_role("heading", level=1)).to_have_text(re.compile("[Nn]o hypergraph"))


def test_the_audit_and_the_cuts_show_the_servers_answers(page, server, client):
    live = client.create("asked", 0.9, seed=1)
    live.insert_many(skewed(4000, 1, 12))
    visit(page, server, "asked")
    with page.expect_response("**/audit") as audit:
        press(page, "Run an audit")
    found = audit.value.json()
    assert compared(page, "audit") == pytest.approx([found["exact"], found["approximate"]], 1e-5)
    shown = float(page.locator(".verdict strong").inner_text().rstrip("%"))
    assert shown == pytest.approx(100 * found["error"], 0.01)
    expect(page.locator(".verdict")).to_contain_text("a lower bound; below ε = 90%")
    expect(page.locator(".audit .chips li")).to_have_count(len(found["witness"]))

    press(page, "Measure the cut")
    expect(page.locator(".cuts .error")).to_have_text("Add at least one vertex inside.")
    for vertex in "031":
        page.get_by_label("Inside", exact=True).fill(vertex)
        page.keyboard.press("Enter")
    expect(page.locator("#vertices option")).to_have_count(live.stats().vertices)
    press(page, "Remove 1")
    page.keyboard.press("Enter")
    cut = live.compare_cut([0, 3])
    assert compared(page, "cuts") == pytest.approx([cut.exact, cut.approximate], 1e-5)
    page.get_by_label("Outside, for").fill("5")
    press(page, "Find the minimum cut")
    least = [live.min_cut([0, 3], [5], exact=exact).value for exact in (True, False)]
    expect(page.get_by_text("from the optimum")).to_be_visible(timeout=PATIENCE)
    assert compared(page, "cuts") == pytest.approx(least, 1e-5)


def test_an_upload_has_readable_errors_and_every_format_downloads(page, server, client):
    live, content = client.create("files"), b"x,y,weight\na,b,2\nb,c,heavy\n"
    visit(page, server, "files")
    upload(page, "arcs.csv", content)
    error = page.locator(".upload .error")
    expect(error).to_contain_text("name them with “Tail column” and “Head column”")
    page.get_by_text("Reading options", exact=True).click()
    page.get_by_label("Tail column").fill("x")
    page.get_by_label("Head column").fill("y")
    press(page, "Upload")
    expect(error).to_have_text(re.compile("^arcs.csv, line 3.*“Skip invalid arcs”"))
    assert len(live) == 0
    page.get_by_label("Skip invalid arcs").check()
    page.route("**/updates/file?*", lambda _: None)  # Holds the request until `unroute_all`.
    press(page, "Upload")
    expect(page.get_by_role("progressbar", name="Upload")).to_be_visible()
    page.unroute_all()
    expect(page.locator(".upload .hint")).to_have_text("Applied 1 update from arcs.csv.")
    expect(page.locator(".upload .warning")).to_contain_text("skipped 1 invalid arc")
    offered = [e for e in FORMATS.values() if e.writable and e.holds != "undirected"]
    expect(figure(page, "formats").get_by_role("button")).to_have_count(len(offered))
    for entry in offered:
        with page.expect_download() as download:
            press(page, entry.description)
        assert download.value.suggested_filename == f"files-sparsifier{entry.suffix}"
        assert read(download.value.path(), format=entry.name) == Hypergraph([(["a"], ["b"], 2.0)])


def test_thousands_of_buckets_are_shown_by_size(page, server, client):
    client.create("large")
    sizes = [70_000, 90_000] * 1500 + [2**bit for bit in range(15, 3, -1)]
    buckets = [{"arcs": size, "levels": [size // 10, size // 5]} for size in sizes]
    layout = {"version": 0, "updates": 0, "buffer": 5, "buckets": buckets}
    page.route("**/buckets", lambda route: route.fulfill(json=layout))
    visit(page, server, "large")
    rows = page.locator(".buckets li")
    expect(rows).to_have_count(9)
    expect(rows.first).to_contain_text("3,000 buckets of about 80Kkeeps 72,000,000 of 240,000,000")
    expect(rows.nth(7)).to_contain_text("6 buckets")


def test_an_undirected_upload_is_partitioned_and_classified(page, server, client):
    live = client.create("groups")
    visit(page, server, "groups")
    page.get_by_label("Undirected", exact=True).check()
    upload(page, "path.csv", b"tail,head,weight\na,b,5\nb,c,1.5\nc,__proto__,5\n")
    expect(page.get_by_role("button", name="hMETIS")).to_be_visible()
    assert live.cut(["c", "__proto__"]) == 1.5
    known = page.get_by_label("Known vertices")
    known.fill("a, red\nb")
    press(page, "Classify the rest")
    expect(page.locator(".classify .error")).to_contain_text("Line 2 needs")
    known.fill(f"a, red\n\n__proto__\t{MARKUP}\n")
    press(page, "Classify the rest")
    expect(page.locator(".classify summary")).to_have_count(2, timeout=PATIENCE)
    with page.expect_download() as download:
        press(page, "Save as JSON")
    labels = json.loads(download.value.path().read_text())
    assert labels == {"a": "red", "b": "red", "c": MARKUP, "__proto__": MARKUP}
    pytest.importorskip("mtkahypar")
    press(page, "Find a partition")
    expect(page.locator(".partition .verdict strong")).to_have_text("1.5")
    expect(page.locator(".partition .chips")).to_have_text(["ab", "__proto__c"])


def test_markup_stays_text_and_fits_a_narrow_screen(page, server, client):
    label, long = f"</bdi>{MARKUP}", "W" * 300
    live = client.create(MARKUP, 0.9, seed=1)
    live.insert_many(
        ([f"{label}{v}" for v in tail], [f"{label}{v}" for v in head], weight)
        for tail, head, weight in skewed(2000, 1, 8)
    )
    page.set_viewport_size({"width": 320, "height": 640})
    visit(page, server, MARKUP)
    expect(page.locator("#list [aria-current] bdi")).to_have_text(MARKUP)
    press(page, "Run an audit")
    expect(page.locator(".audit .chips bdi").first).to_contain_text(label)
    for vertex in (f"{label}0", long):
        page.get_by_label("Inside", exact=True).fill(vertex)
        page.keyboard.press("Enter")
    page.get_by_label("Outside, for").fill(f"{label}1")
    press(page, "Find the minimum cut")
    assert compared(page, "cuts")[0] > 0
    expect(page.locator(".cuts .outcome bdi").first).to_have_text(f"{label}0")
    upload(page, "<b>.csv", b"tail,head,weight\na,b,<img src=x>\n")
    expect(page.locator(".upload .error")).to_have_text(re.compile("^<b>.csv.*<img src=x>"))
    expect(page.locator(".frame :is(img, script)")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_first_visit_by_keyboard_with_a_token_and_through_an_outage(page):
    def enter(text):
        page.keyboard.type(text)
        page.keyboard.press("Enter")

    def tab_to(name):
        button = page.get_by_role("button", name=name, exact=True)
        expect(button).to_be_visible()
        for _ in range(10):
            page.keyboard.press("Tab")
            if button.evaluate("button => button === document.activeElement"):
                return page.keyboard.press("Enter")
        pytest.fail(f"the Tab key does not reach {name}")

    with ForkedServer("--memory", "--quiet", env=TOKENS) as server:
        page.goto(server.url)
        field = page.get_by_label("Token", exact=True)
        expect(field).to_be_focused()
        enter("wrong")
        expect(page.locator("#token .error")).to_contain_text("does not accept")
        field.clear()
        enter("reader")
        expect(page.get_by_text(f"--url {server.url}")).to_be_visible()
        tab_to("Create a hypergraph")
        enter("first")
        expect(page.locator("#create .error")).to_contain_text("can only read")
        page.keyboard.press("Escape")
        tab_to("Token")
        enter("secret")
        expect(field).to_be_hidden()
        page.reload()
        tab_to("Create a hypergraph")
        enter("first")
        expect(page.get_by_role("heading", name="first")).to_be_focused()
        upload(page, "arcs.csv", b"tail,head\na,b\n")
        expect(figure(page, "rows")).to_have_text("1")
        assert httpx.get(f"{server.url}/v1/hypergraphs", trust_env=False).status_code == 401

        server.stop()
        expect(page.locator("#outage")).to_contain_text("The server does not answer")
        server.start()
        expect(page.get_by_text("No hypergraphs yet")).to_be_visible(timeout=PATIENCE)
        expect(page.locator("#outage")).to_be_empty()


def test_the_api_documentation_works_with_no_other_host(page, server):
    page.goto(f"{server.url}/docs")
    page.get_by_text("/healthz", exact=True).click()
    for button in ".try-out__btn", ".execute":  # A search by role is slow on this long page.
        page.locator(button).click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ready"')
