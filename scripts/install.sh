#!/bin/sh
# Installs fixdesk into .venv, in editable mode.
#
#   sh scripts/install.sh [EXTRA]
#
# PYTHON names the interpreter for a new .venv. CXX, CFLAGS and CXXFLAGS go to QuickFIX's build.
set -eu
cd "$(dirname "$0")/.."

has() {
    command -v "$1" >/dev/null 2>&1
}

package_manager() {
    if [ "$(uname -s)" = Darwin ]; then
        echo macos
        return
    fi
    for manager in apt-get dnf apk pacman; do
        if has "$manager"; then
            echo "$manager"
            return
        fi
    done
}

# install_command NEED [PYTHON_VERSION] prints nothing on a system that it does not know.
install_command() {
    sudo="sudo "
    [ "$(id -u)" != 0 ] || sudo=
    case "$(package_manager):$1" in
        apt-get:compiler) echo "${sudo}apt-get install g++" ;;
        apt-get:headers) echo "${sudo}apt-get install python$2-dev" ;;
        apt-get:venv) echo "${sudo}apt-get install python$2-venv" ;;
        apt-get:python) echo "${sudo}apt-get install python$2 python$2-dev python$2-venv" ;;
        dnf:compiler) echo "${sudo}dnf install gcc-c++" ;;
        dnf:headers) echo "${sudo}dnf install python$2-devel" ;;
        dnf:venv | dnf:python) echo "${sudo}dnf install python$2 python$2-devel" ;;
        apk:compiler) echo "${sudo}apk add g++" ;;
        apk:*) echo "${sudo}apk add python3 python3-dev" ;;
        pacman:compiler) echo "${sudo}pacman -S gcc" ;;
        pacman:*) echo "${sudo}pacman -S python" ;;
        macos:compiler) echo "xcode-select --install" ;;
        macos:*) echo "brew install python" ;;
    esac
}

incomplete=

# report_missing MESSAGE NEED [PYTHON_VERSION]
report_missing() {
    remedy=$(install_command "$2" "${3:-}")
    if [ -n "$remedy" ]; then
        printf '%s Install it with:\n\n    %s\n\n' "$1" "$remedy" >&2
    else
        printf "%s Install it with your system's package manager.\n\n" "$1" >&2
    fi
    incomplete=yes
}

is_new_enough() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
}

version_of() {
    "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null
}

find_python() {
    if [ -n "${PYTHON:-}" ]; then
        set -- "$PYTHON"
    else
        set -- python3 python3.14 python3.13 python3.12 python3.11 python
    fi
    for python; do
        if is_new_enough "$python"; then
            return
        fi
    done
    if found=$(version_of "$1"); then
        report_missing "fixdesk needs Python 3.11 or later, and $1 is $found." python 3.11
    else
        report_missing "fixdesk needs Python 3.11 or later, and $1 was not found." python 3
    fi
    echo "If you have one elsewhere, name it: make PYTHON=/path/to/python3" >&2
    exit 1
}

check_venv_module() {
    "$python" -c 'import ensurepip, venv' 2>/dev/null ||
        report_missing "$python lacks the venv or ensurepip module." venv "$(version_of "$python")"
}

check_compiler() {
    compiler=${CXX:-$("$python" -c 'import sysconfig; print(sysconfig.get_config_var("CXX"))')}
    # CXX is a command line, such as "ccache g++", hence the eval.
    printf '#include <optional>\nstd::optional<int> probe;\n' |
        (eval "$compiler -std=c++17 -fsyntax-only -x c++ -") >/dev/null 2>&1 ||
        report_missing "QuickFIX needs a C++17 compiler, and $compiler is missing or too old." compiler
}

check_headers() {
    include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include", "posix_prefix"))')
    [ -f "$include/Python.h" ] ||
        report_missing "QuickFIX needs Python.h, which is not in $include." headers "$(version_of "$python")"
}

venv_works() {
    is_new_enough .venv/bin/python && .venv/bin/python -m pip --version >/dev/null 2>&1
}

quickfix_is_installed() {
    pinned=$(sed -n 's/.*"quickfix==\([^"]*\)".*/\1/p' pyproject.toml)
    installed=$(.venv/bin/python -c \
        'from importlib.metadata import version; print(version("quickfix"))' 2>/dev/null) &&
        [ "$installed" = "$pinned" ]
}

needs_venv=
needs_build=
if venv_works; then
    python=.venv/bin/python
    quickfix_is_installed || needs_build=yes
else
    needs_venv=yes
    needs_build=yes
    find_python
    check_venv_module
fi
if [ -n "$needs_build" ]; then
    check_compiler
    check_headers
fi
if [ -n "$incomplete" ]; then
    echo "Nothing was installed. Run make again afterwards." >&2
    exit 1
fi

if [ -n "$needs_venv" ]; then
    echo "Creating .venv with $python ($(version_of "$python"))."
    "$python" -m venv --clear .venv
fi
if [ -n "$needs_build" ]; then
    echo "QuickFIX compiles from source. That takes several minutes, with little to see."
    echo "It happens once: pip keeps the result for the next install."
fi

# Without optimisation the build takes about 3 minutes instead of 8. Versions of setuptools differ
# in which of the two variables they read, so one that the user sets stands in for the other.
export CXXFLAGS="${CXXFLAGS:-${CFLAGS:--O0 -g0}}"
export CFLAGS="${CFLAGS:-$CXXFLAGS}"
.venv/bin/python -m pip install --disable-pip-version-check --editable ".${1:+[$1]}"
# pip compiles all but an editable package. Where Python may not save bytecode, each start would.
.venv/bin/python -m compileall -q tui
