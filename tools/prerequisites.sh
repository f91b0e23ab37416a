#!/bin/sh
# Make sure that pycddlib can be built and a virtual environment made: install what is missing, or print the
# one line that does. Usage: tools/prerequisites.sh PYTHON
set -eu
python=$1

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "exactfalsify needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 demo" >&2
    exit 1
fi

ready() {
    headers=$("$python" -c 'import ensurepip, sysconfig; print(sysconfig.get_path("include"))' 2>/dev/null) &&
        printf '#include <Python.h>\n#include <gmp.h>\nint main(void) { return !gmp_version; }\n' |
        ${CC:-cc} ${CFLAGS:-} -I"$headers" -x c - ${LDFLAGS:-} -lgmp -o /dev/null 2>/dev/null
}
ready && exit 0

has() { command -v "$1" >/dev/null; }
if [ "$(id -u)" = 0 ]; then sudo=""; else sudo="sudo "; fi
if has apt-get; then
    line="${sudo}apt-get update -qq && ${sudo}apt-get install -y -qq gcc libc6-dev libgmp-dev"
    case $("$python" -c 'import sys; print(sys.base_prefix)') in
        /usr) line="$line python3-dev python3-venv" ;;
    esac
elif has dnf; then line="${sudo}dnf install -y gcc gmp-devel python3-devel"
elif has apk; then line="${sudo}apk add gcc musl-dev gmp-dev python3-dev"
elif has pacman; then line="${sudo}pacman -S --needed --noconfirm gcc gmp"
elif has brew; then
    line='brew install gmp && export CFLAGS="-I$(brew --prefix)/include" LDFLAGS="-L$(brew --prefix)/lib"'
else
    echo "Install a C compiler and the headers of GMP and Python, then try again." >&2
    exit 1
fi

if [ -z "$sudo" ]; then
    echo "$line"
    DEBIAN_FRONTEND=noninteractive sh -c "$line" && ready && exit 0
fi
printf 'A C compiler and the headers of GMP and Python are needed. Run this, then try again:\n\n  %s\n\n' "$line" >&2
exit 1
