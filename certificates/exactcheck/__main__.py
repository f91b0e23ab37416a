"""`python -m exactcheck CERT`."""

from .cli import main

raise SystemExit(main())
