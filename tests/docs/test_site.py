import re
from pathlib import Path

import pytest

import gce

DOCS = Path(__file__).parents[2] / "docs"


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"^::: gce\.(\w+)$", (DOCS / "api.md").read_text(encoding="utf-8"), re.M)
    assert sorted(listed) == sorted(gce.__all__)


def test_the_model_written_in_both_codes_ends_where_vice_does():
    (code,) = re.findall(r"^```python\n(.*?)^```", (DOCS / "from-vice.md").read_text(encoding="utf-8"), re.M | re.S)
    names = {}
    exec(code, names)
    today = names["galaxy"].track[-1]
    # What the page's other block prints, with VICE 1.3.1.
    assert (today["Fe_H"], today["O_Fe"]) == pytest.approx((-0.0037, -0.0196), abs=0.01)
