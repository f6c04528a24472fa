import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def has_examples(page):
    return any(language in ("sh", "python") for language, _, _ in blocks(page))


@pytest.mark.filterwarnings("ignore::gce.errors.GceWarning")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, command, write):
    namespace = {}
    for language, file, text in blocks(page):
        if file:
            write(file, text)
        elif language == "python":
            namespace = runpy.run_path(str(write("example.py", text)), namespace)
        elif language == "sh":
            for line in text.splitlines():
                line, _, target = line.partition("  #")[0].partition(" > ")
                program, *arguments = shlex.split(line)
                assert program == "gce"
                status, out, err = command(*arguments)
                assert status == 0, (line, err)
                if target:
                    write(target.strip(), out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_measured_tables_are_whole(page):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"]\(([\w./-]+)[#)]", text) if not (page.parent / link).exists()] == []
    assert not re.search(r"<!-- \w+ -->\n<!-- end -->", text)


def test_settings_page_is_current():
    writer = runpy.run_path(str(ROOT / "docs/write_settings.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"]()
