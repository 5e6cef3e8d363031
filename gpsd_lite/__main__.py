"""`python -m gpsd_lite` is the `gpsd-lite` command."""

from gpsd_lite.cli.main import main

raise SystemExit(main())
