"""MkDocs hooks. The pages are written to be read in the repository; these fit them to the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
# Files outside docs/, and their names on the site.
BORROWED = {"README.md": "index.md", "CHANGELOG.md": "changelog.md"}
BORROWED |= {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.cff"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    examples = [f"examples/{path.name}" for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".ipynb")]
    for source, name in (BORROWED | dict(zip(examples, examples, strict=True))).items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    to_root = "" if page.file.src_uri in BORROWED.values() else "../"

    def on_site(link: re.Match[str]) -> str:
        target = link[1].removeprefix("docs/")
        return f"]({BORROWED.get(target, target)}"

    def folded(link: re.Match[str]) -> str:
        lines = ["```python", *(ROOT / link[1]).read_text(encoding="utf-8").splitlines(), "```"]
        return f'??? example "{link[1]}"\n\n' + "".join(f"    {line}\n" for line in lines)

    markdown = re.sub(r"^```(\w+) (\S+)$", r'```\1 title="\2"', markdown, flags=re.M)
    markdown = re.sub(r"^Script: \[.*]\(\.\./(examples/\w+\.py)\)$", folded, markdown, flags=re.M)
    return re.sub(rf"]\({re.escape(to_root)}([\w./-]+)(?=[#)])", on_site, markdown)
