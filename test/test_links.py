"""Every link of the docs leads to a file of the project, and to a heading that exists."""

import re
from pathlib import Path

import pytest

from benchmarks.sections import SECTIONS

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Yield the file and the anchor of each link within the project."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def is_there(path, anchor):
    return path.exists() and (not anchor or anchor in anchors(path))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_and_anchor_exists(page):
    assert [link for link in links(page) if not is_there(*link)] == []


def test_the_readme_lists_every_page_and_some_page_shows_every_image():
    assert set(PAGES) - {path for path, _ in links(ROOT / "README.md")} == {ROOT / "README.md"}
    linked = {path for page in PAGES for path, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) <= linked


def test_the_pages_that_code_and_configuration_name_exist():
    files = [*ROOT.glob("pwa_safety_filter/**/*.py"), *ROOT.glob("config/**/*.yaml")]
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    named = set(re.findall(r"(docs/[\w-]+\.md)#?([\w-]*)", text))
    assert named
    assert [link for link in named if not is_there(ROOT / link[0], link[1])] == []


def test_the_modules_that_the_docs_name_exist():
    named = {name for page in PAGES for name in re.findall(r"`([\w/]+/\w+\.py)`", prose(page))}
    assert named
    folders = ROOT, ROOT / "pwa_safety_filter"
    assert [name for name in named if not any((it / name).exists() for it in folders)] == []


def test_the_benchmarks_page_has_one_place_for_each_section():
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    marks = re.findall(r"^<!-- ([\w-]+) -->$", page, re.MULTILINE)
    assert sorted(marks[::2]) == sorted(SECTIONS)
    assert set(marks[1::2]) == {"end"}
