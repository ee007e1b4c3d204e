"""The tutorials' commands print what their pages show, and their Python runs."""

import subprocess
import sys
from pathlib import Path

import pytest
import refresh
from test_calls import CPD


@pytest.mark.parametrize("name", refresh.HEIGHTS)
def test_a_tutorial_is_true(name, tmp_path):
    text = (refresh.HERE / f"{name}.md").read_text()
    assert "```console\n$ cpd " in text and (refresh.HERE / f"{name}.png").exists()
    assert refresh.with_output(name, Path(CPD), tmp_path) == text
    code = text.split("```python\n")[1].split("```")[0]
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
