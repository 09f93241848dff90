"""``python -m effdata``."""

import sys

from effdata.cli.main import console

if __name__ == "__main__":
    sys.exit(console())
