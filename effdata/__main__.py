"""``python -m effdata``."""

import sys

from effdata.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
