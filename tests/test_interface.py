import re
from pathlib import Path

import linetune

ROOT = Path(__file__).resolve().parent.parent


def test_every_public_name_can_be_imported():
    assert all(getattr(linetune, name) for name in linetune.__all__)


def test_the_stub_and_the_reference_list_the_public_names():
    stub = re.findall(r" as (\w+)", (ROOT / "linetune/__init__.pyi").read_text())
    table = (ROOT / "docs/reference.md").read_text().split("| `linetune.` |")[1].split("\n\n")[0]
    documented = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| ([^|]*)", table, re.M)))
    assert sorted(stub) == sorted(documented) == sorted(linetune.__all__)
