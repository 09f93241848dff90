"""The one exception that effdata raises on purpose."""

import re


def capitalised(text: str) -> str:
    """A source without a file name is "the table" or the like, and that may begin a sentence."""
    return re.sub(r"(?m)(^|\. )the ", r"\1The ", text)


class InputError(ValueError):
    """A mistake in a file or an option. The message names the cause and the way out."""

    def __init__(self, message: str) -> None:
        super().__init__(capitalised(message))
