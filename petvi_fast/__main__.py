"""``python -m petvi_fast`` is the ``petvi`` command."""

from .cli import main

raise SystemExit(main())
