#!/usr/bin/env bash
# Runs the tests on Windows' CPython under Wine: tests/under_wine.sh FOLDER [pytest's arguments].
# The first run installs that Python and the Windows wheels into FOLDER, which takes about 2 GB.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in wine micromamba; do
    if ! command -v "$tool" >/dev/null; then
        echo "The tests for Windows need $tool, which is not on the PATH." >&2
        exit 1
    fi
done

mkdir -p "${1:?Name a folder to install into.}"
folder=$(realpath "$1")
shift
version=3.11

install_python() {
    micromamba create --yes --quiet --prefix "$folder/python" --platform win-64 \
        --override-channels --channel conda-forge "python=$version"
}

# pip would choose the dependencies for the system that it runs on. uv can be told another.
install_wheels() {
    "${PYTHON:-python3}" -m venv "$folder/installer"
    "$folder/installer/bin/python" -m pip install --quiet uv
    # Later releases of these hold compiled Rust, which Wine 8 cannot load.
    printf '%s\n' 'clarabel<0.8' 'hypothesis<6.140' 'typer<0.20' >"$folder/constraints.txt"
    "$folder/installer/bin/uv" pip install --quiet --python "$folder/installer/bin/python" \
        --python-platform windows --python-version "$version" \
        --target "$folder/python/Lib/site-packages" \
        --requirements pyproject.toml --extra dev --constraints "$folder/constraints.txt"
    touch "$folder/.installed"
}

[ -f "$folder/python/python.exe" ] || install_python
if [ pyproject.toml -nt "$folder/.installed" ] || [ tests/under_wine.sh -nt "$folder/.installed" ]; then
    install_wheels
fi

export WINEPREFIX=$folder/wine
export WINEDEBUG=-all
# Wine's C runtime lacks functions that NumPy calls, so Microsoft's, beside python.exe, comes first.
# Wine's debugger is off, or a process that crashes would wait for it.
export WINEDLLOVERRIDES='ucrtbase=native,builtin;winedbg.exe=disabled'
# Wine shows the root of the file system as drive Z.
export PYTHONPATH=Z:$PWD
# Its caches stay apart from those of this system, which hold other paths and other machine code.
export NUMBA_CACHE_DIR=Z:$folder/numba
export PYTHONPYCACHEPREFIX=Z:$folder/bytecode
unset PYTHONDONTWRITEBYTECODE

# Python under Wine cannot start with a file as a standard stream, so they are all pipes.
true | wine "$folder/python/python.exe" -m pytest -q -rsfE "$@" 2>&1 | cat
