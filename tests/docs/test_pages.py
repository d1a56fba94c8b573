"""Runs every example in README.md, CONTRIBUTING.md and docs/, and follows every relative link.

A page is one script, run in an empty folder: its `python` blocks share a namespace, its `sh` blocks run between them
under `bash -e`, and a `yaml` block with a `program` key is run as a job. A comment before a block changes that:

    <!-- file: NAME -->     save the block as NAME instead
    <!-- output -->         the last block that ran must have printed these lines, in order; `...` stands for any text
    <!-- fails -->          the `sh` block must end with an error
    <!-- skip: REASON -->   do not run it; for commands that install things or need a cluster

`<!-- setup: COMMANDS -->`, anywhere, runs shell commands that readers need not see. `$PROJECT` is the project's folder.
"""

import os
import re
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt
from support import ROOT, SCRIPTS, run_command

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]

MARKER = re.compile(r"<!--\s*(?:(file|skip|setup):\s*(\S.*?)|(output|fails))\s*-->\s*", re.DOTALL)
NOT_CODE = {"text", "csv", "json", "toml", "yaml", "mermaid"}
BOUNDARY = "\x1e"  # printed before each block; a traceback shows it escaped
PRELUDE = "import os as _os, pathlib as _pathlib, subprocess as _subprocess, sys as _sys; _sys.path.insert(0, '')"


@dataclass
class Block:
    line: int
    action: str
    text: str
    name: str = ""


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def blocks(page):
    marker = name = None
    for token in tokens(page):
        if token.type == "fence":
            action = marker or unmarked_action(token)
            if action not in (None, "skip"):
                yield Block(token.map[0] + 1, action, token.content, name)
            marker = None
            continue
        assert not marker, f"{page.name}: a '{marker}' marker has no block after it"
        if token.type == "html_block" and token.content.startswith("<!--"):
            found = MARKER.fullmatch(token.content)
            assert found, f"{page.name}: unknown marker {token.content}{__doc__}"
            marker, name = found[1] or found[3], found[2]
            if marker == "setup":
                yield Block(token.map[0] + 1, "sh", name)
                marker = None


def unmarked_action(fence):
    if fence.info in ("python", "sh"):
        return fence.info
    assert fence.info in NOT_CODE, f"line {fence.map[0] + 1}: this would not be run; label it python, sh or text"
    return "job" if fence.info == "yaml" and re.search("^program:", fence.content, re.MULTILINE) else None


def statement(block):
    def save(name):
        path = f"_pathlib.Path({name!r})"
        return f"{path}.parent.mkdir(parents=True, exist_ok=True); {path}.write_text({block.text!r})"

    def status(commands):
        # os.environ lacks what MPI may have put in this process's real environment.
        return f"_subprocess.call(['bash', '-eo', 'pipefail', '-c', {commands!r}], env=_os.environ)"

    return {
        "python": lambda: "\n" + block.text,
        "sh": lambda: f"assert {status(block.text)} == 0",
        "fails": lambda: f"assert {status(block.text)} != 0",
        "file": lambda: save(block.name),
        "job": lambda: f"{save('_job.yaml')}; assert {status('pregel-run _job.yaml')} == 0",
    }[block.action]()


def script(examples):
    """Python source with each block on the line where the page has it, so that a traceback points into the page."""
    source = f"{PRELUDE}; _os.dup2(1, 2); "
    for block in examples:
        if block.action != "output":
            source += "\n" * (block.line - 1 - source.count("\n"))
            source += f"print({BOUNDARY + str(block.line)!r}); {statement(block)}"
    return source


def check_examples(page, folder):
    examples = list(blocks(page))
    source, empty = folder / "page.py", folder / "empty"
    source.write_text(script(examples))
    empty.mkdir()
    environment = {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}", "PROJECT": str(ROOT)}
    done = run_command("python", "-u", source, cwd=empty, env=environment, timeout=600)

    printed = dict(part.split("\n", 1) for part in done.stdout.split(BOUNDARY)[1:])
    assert done.returncode == 0, f"{page.name}, line {done.stdout.rpartition(BOUNDARY)[2]}{done.stderr}"
    latest = ""
    for block in examples:
        if block.action == "output":
            assert shows(latest, block.text), f"{page.name}, line {block.line}: the output was\n{latest}"
        else:
            latest = printed[str(block.line)]


def shows(printed, expected):
    lines = (line.strip() for line in printed.splitlines())
    patterns = (".*".join(map(re.escape, line.strip().split("..."))) for line in expected.splitlines())
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns if pattern not in ("", ".*"))


def anchors(page):
    """The ids that GitHub gives a page's headings."""
    parsed, found = tokens(page), set()
    for opening, heading in zip(parsed, parsed[1:], strict=False):
        if opening.type == "heading_open":
            words = "".join(child.content for child in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            found.add(next(name for n in range(99) if (name := f"{anchor}-{n}" if n else anchor) not in found))
    return found


def broken_links(page):
    children = [child for token in tokens(page) for child in token.children or ()]
    for link in filter(None, (child.attrs.get("href") or child.attrs.get("src") for child in children)):
        url = urlsplit(link)
        target = page.parent / unquote(url.path) if url.path else page
        if url.scheme:
            continue
        if not target.exists() or (url.fragment and target.suffix == ".md" and url.fragment not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text()], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    check_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nx = 1\n```\n\n```python\nassert x == 2\n```", 'page.py", line 6'),
        ("```sh\nfalse\ntrue\n```", "line 1"),
        ("<!-- fails -->\n```sh\ntrue\n```", "line 2"),
        ("<!-- file: a/b -->\n```\n1\n2\n```\n```sh\ncat a/b\n```\n<!-- output -->\n```\n2\n1\n```", "output was"),
        ("<!-- skip -->\n```sh\ntrue\n```", "unknown marker"),
        ("<!-- fails -->\nProse.\n```sh\nfalse\n```", "no block after it"),
        ("```bash\ntrue\n```", "would not be run"),
    ],
)
def test_a_wrong_example_is_caught(text, complaint, tmp_path):
    page = tmp_path / "wrong.md"
    page.write_text(text)
    with pytest.raises(AssertionError, match=complaint):
        check_examples(page, tmp_path)


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "links.md"
    page.write_text("# A `b.c`\n\n[1](#a-bc) [2](links.md#a) [3](absent.md) [4](https://example.org/absent.md)")
    assert list(broken_links(page)) == ["links.md#a", "absent.md"]
