import re
from pathlib import Path

import pytest

BLOCK = re.compile(r"(?:<!-- run: ([a-z ]+) -->\n)?^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def code_blocks():
    """The (place, language, code) of each block of a page. A comment above a block names a special place."""
    return lambda page: BLOCK.findall(page.read_text(encoding="utf-8"))
