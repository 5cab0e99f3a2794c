"""`python -m addivlib` is the `addiv` command."""

from addivlib.cli import main

main()
