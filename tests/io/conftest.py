import pytest


@pytest.fixture
def write(tmp_path):
    """Writes text to a file, with | for the end of a line, and returns its path."""

    def write(text, name="cells.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def told():
    """Everything that a recording tells its user, as one text."""
    from effdata.core.record import Record

    return lambda recording: " ".join(Record.of(recording).sentences())
