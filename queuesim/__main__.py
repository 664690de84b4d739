"""`python -m queuesim` is the same as `queuesim`."""

import sys

from queuesim.cli import main

if __name__ == "__main__":
    sys.exit(main())
