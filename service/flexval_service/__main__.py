"""`python -m flexval_service` is the `flexval` command."""

import sys

from flexval_service.cli import main

sys.exit(main())
