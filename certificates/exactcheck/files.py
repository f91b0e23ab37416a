"""Which of the checker's files a check relied on. Nothing here decides anything."""

import hashlib
import os
import sys


def files_loaded() -> dict[str, dict[str, int | str]]:
    """The lines and the SHA-256 of each other file of the checker that this process has loaded so far."""
    specs = [getattr(module, "__spec__", None) for module in list(sys.modules.values())]
    own = [spec for spec in specs if spec and spec.parent == __package__ and spec.name != __name__]
    sources = sorted((os.path.basename(spec.origin), spec.loader.get_data(spec.origin)) for spec in own)
    return {name: {"lines": s.count(b"\n"), "sha256": hashlib.sha256(s).hexdigest()} for name, s in sources}
