"""``python -m sgpcl``."""

import sys

from sgpcl.cli import main

if __name__ == "__main__":
    sys.exit(main())
