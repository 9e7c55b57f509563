"""The examples in the README, the manual and the docstrings run as they are written."""

import doctest
import pkgutil
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

import dynsparse
from dynsparse._cli import main
from dynsparse.generators import uniform
from dynsparse_client._local import LocalServer

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    found = re.findall(f"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    assert found
    return found


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_examples(page):
    code, namespace = "\n".join(blocks(page, "python")), {}
    if "127.0.0.1:8000" in code:
        with LocalServer("--memory", "--quiet") as server:
            exec(code.replace("http://127.0.0.1:8000", server.url), namespace)
    else:
        exec(code, namespace)
    assert len(namespace["small"]) < len(namespace["full"])


def test_the_readmes_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dynsparse.write(dynsparse.Hypergraph(uniform(4000, 0, 21)), "events.csv")
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if "events.csv" in line]
    assert len(commands) >= 3
    assert [main(command) for command in commands] == [0] * len(commands)


def test_the_cluster_pages_examples(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    for part in range(2):
        dynsparse.write(dynsparse.Hypergraph(uniform(4000, part, 12)), f"parts/{part}.parquet")
    code, namespace = "\n".join(blocks("docs/cluster.md", "python")), {}
    exec(code.replace("tcp://127.0.0.1:8786", cluster.scheduler_address), namespace)
    assert 0 < len(namespace["small"]) < 4000


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(dynsparse.__path__, "dynsparse.")]
    modules = [import_module(name) for name in ["dynsparse", *names] if "__main__" not in name]
    public = {name: getattr(dynsparse, name) for name in dynsparse.__all__}
    results = [doctest.testmod(module, extraglobs=public) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 10


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
