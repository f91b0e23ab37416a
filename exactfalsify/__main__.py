"""`python -m exactfalsify`."""

from exactfalsify.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
