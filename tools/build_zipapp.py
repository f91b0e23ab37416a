"""Pack the checker into one file that any Python 3.11 or later runs: `python tools/build_zipapp.py OUT.pyz`.

The same sources give the same bytes on every machine, so a reviewer can rebuild the file and compare digests.
"""

import argparse
import hashlib
import io
import zipfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "certificates" / "exactcheck"
ENTRY = "from exactcheck.cli import main\n\nraise SystemExit(main())\n"


def zipapp() -> bytes:
    sources = {f"exactcheck/{path.name}": path.read_text(encoding="utf-8") for path in PACKAGE.glob("*.py")}
    data = io.BytesIO()
    data.write(b"#!/usr/bin/env python3\n")
    # `zipapp` would record dates, and compression differs between builds of zlib.
    with zipfile.ZipFile(data, "w", zipfile.ZIP_STORED) as archive:
        for name, source in sorted({**sources, "__main__.py": ENTRY}.items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o644 << 16  # as on Unix, wherever it is built
            archive.writestr(entry, source)
    return data.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, metavar="OUT.pyz")
    output, data = parser.parse_args().output, zipapp()
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_bytes(data)
        output.chmod(0o755)
    except OSError as error:
        parser.error(f"cannot write {output}: {error.strerror}")
    print(f"{hashlib.sha256(data).hexdigest()}  {output}")


if __name__ == "__main__":
    main()
