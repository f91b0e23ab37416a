"""Which of the checker's files a check relied on. Nothing here decides anything."""

import hashlib
import os
import sys


def files_loaded() -> dict[str, dict[str, int | str]]:
    """The lines and the SHA-256 of each other file of the checker that this process has loaded so far."""
    found: dict[str, dict[str, int | str]] = {}
    for name, module in sorted(sys.modules.items()):
        spec = getattr(module, "__spec__", None) if name.startswith((__package__, "__main__")) else None
        if spec and spec.parent == __package__ and name != __name__:
            data = spec.loader.get_data(spec.origin)
            facts = data.count(b"\n"), hashlib.sha256(data).hexdigest()
            found[os.path.basename(spec.origin)] = {"lines": facts[0], "sha256": facts[1]}
    return found
