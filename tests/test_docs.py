"""The manual's links, and the paths that it and the code name, lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
PACKAGES = sorted(path.parent for path in ROOT.glob("*/py.typed"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """Each local link, as the file and the anchor that it leads to."""
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_every_page_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in links(page) if path != page}
    assert set(PAGES) - linked <= {README}


def test_source_paths_in_the_docs_exist():
    folders = "|".join([*(package.name for package in PACKAGES), "benchmarks", "deploy", "examples", "tests"])
    named = {path for page in PAGES for path in re.findall(rf"`((?:{folders})/[a-z0-9_./-]*)`", prose(page))}
    assert {path for path in named if not (ROOT / path).exists()} == set()


def test_pages_that_the_code_names_exist():
    files = [path for folder in (*PACKAGES, ROOT / "benchmarks") for path in folder.rglob("*.py")]
    files += [ROOT / "docker-compose.yml", *ROOT.glob("deploy/*.*")]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert {page for page in named if not (ROOT / page).exists()} == set()


def test_the_architecture_names_every_folder():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = [
        path.parent.relative_to(ROOT) for package in PACKAGES for path in package.glob("*/__init__.py")
    ]
    assert [folder for folder in folders if f"`{folder}/`" not in text] == []
