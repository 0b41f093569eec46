"""`python -m duet_motion` is `duet`."""

import sys

from .cli import main

sys.exit(main())
