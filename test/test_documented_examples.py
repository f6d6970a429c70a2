"""Each Python example in the README and the library page prints what its last comments show."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(code, id=f"{page}-{number}")
    for page in ("README.md", "docs/library.md")
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    )
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_example_prints_what_it_says(code, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    shown = re.findall(r"^# (.*)$", code, re.MULTILINE)
    assert shown
    assert capsys.readouterr().out.splitlines() == shown


def test_the_api_reference_is_up_to_date():
    page = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))["page"]()
    assert "SafetyFilter.step(pose: Vector" in page
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == page
