"""The manual names every input key, and every reason that the code can record."""

import ast
import re
from pathlib import Path

from addivlib.config import inputs

ROOT = Path(__file__).resolve().parents[2]


def documented(page):
    return set(re.findall(r"`(?:\w+\.)?(\w+)`", (ROOT / "docs" / page).read_text()))


def test_keys():
    sections = [
        value for name, value in vars(inputs).items() if name.endswith(("Input", "Control"))
    ]
    assert len(sections) == 7
    for section in sections:
        keys = {field.alias or name for name, field in section.model_fields.items()}
        assert keys <= documented("quality.md" if section is inputs.QualityControl else "inputs.md")


def test_reasons():
    reasons = set()
    for path in [*ROOT.glob("addivlib/io/**/*.py"), *ROOT.glob("addivlib/cohort/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call):
                position = {"note": 1, "log.add": 3}.get(ast.unparse(node.func))
                if position and isinstance(reason := node.args[position], ast.Constant):
                    reasons.add(reason.value)
    assert len(reasons) > 25
    assert reasons <= documented("quality.md")
