"""`python -m firmware_app` is the `peakbox` command."""

from firmware_app.cli import main

main()
