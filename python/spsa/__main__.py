"""python -m gnuradio.spsa is gr_spsa."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())
