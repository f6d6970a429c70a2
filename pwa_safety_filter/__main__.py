"""`python -m pwa_safety_filter` is `pwa-filter`."""

import sys

from pwa_safety_filter.cli.main import main

sys.exit(main())
