#!/bin/sh
# Install the system packages that are missing for: run, test, bench or venv.
set -eu
here=$(dirname "$0")

# g.extension asks for a compiler and Subversion or Git even for Python addons.
# Without OpenBLAS, Debian's NumPy is many times slower.
debian="grass-core grass-dev make gcc git subversion libopenblas0-pthread
    python3-numpy python3-scipy python3-matplotlib python3-numba python3-dateutil python3-sklearn"
modules="numpy scipy matplotlib"
programs="grass make gcc"
case "$1" in
    run) ;;
    test)
        debian="$debian python3-pytest python3-pytest-xdist python3-distributed
            python3-markdown python3-venv python3-pip python3-setuptools python3-wheel
            proj-bin locales grass-gui xvfb xauth postgresql cmake"
        modules="$modules pytest xdist" ;;
    bench)
        debian="$debian r-cran-gstat r-cran-sp python3-distributed time"
        programs="$programs Rscript" ;;
    venv) debian="$debian python3-venv" ;;
    *) echo "Usage: $0 run|test|bench|venv" >&2; exit 2 ;;
esac

lacking() {
    for program in $programs; do
        command -v "$program" >/dev/null || printf ' %s' "$program"
    done
    for module in $modules; do
        "$(sh "$here/grass-python.sh")" -c "import $module" 2>/dev/null || printf ' %s' "$module"
    done
}

if command -v apt-get >/dev/null; then
    missing=
    for package in $debian; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' \
            || missing="$missing $package"
    done
    [ -z "$missing" ] && exit 0
    echo "Installing:$missing"
    [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
    # shellcheck disable=SC2086
    $sudo apt-get update -qq && $sudo env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $missing >/dev/null && exit 0
    # Offline or without rights, what is there already may be enough.
    [ -z "$(lacking)" ] && { echo "Going on without:$missing" >&2; exit 0; }
    echo "Could not install. As root, run: apt-get install$missing" >&2
    exit 1
fi

missing=$(lacking)
[ -z "$missing" ] && exit 0
cat >&2 <<MESSAGE
Missing:$missing

Install these with your system's package manager, then run make again:
  - GRASS GIS 8.2 or newer, with its development files (grass-devel or the like)
  - make, gcc and git; for GRASS 8.2 also subversion
  - for the Python of GRASS: numpy, scipy, matplotlib and, for speed and forests, numba and scikit-learn:
      $(sh "$here/grass-python.sh") -m pip install numpy scipy matplotlib numba scikit-learn
  - for make test: pytest, pytest-xdist; for make bench: R with gstat and sp
MESSAGE
exit 1
