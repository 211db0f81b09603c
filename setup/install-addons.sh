#!/bin/sh
# Install both modules for this user with g.extension, and see that they run.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MFLAGS MAKELEVEL

cat > "$work/steps.sh" <<'STEPS'
set -e
sh "$1/setup/extension.sh"
g.region n=100 s=0 e=100 w=0 res=0.2
v.random output=trial npoints=6000 column=value zmax=1 seed=1
v.nnstat input=trial simulations=9
# Jobs large enough for Numba leave its kernels in the cache, so no user waits.
v.kriging input=trial icolumn=value output=local model='nugget(1) + linear(1)' format=json
v.kriging input=trial icolumn=value output=global model='nugget(1) + linear(1)' cats=1-200
v.kriging input=trial icolumn=value cats=1-600
STEPS

echo "Installing v.kriging and v.nnstat, and compiling them for speed..."
if ! { grass -c XY "$work/project" -e \
    && grass "$work/project/PERMANENT" --exec sh "$work/steps.sh" "$checkout"; } \
    > "$work/log" 2>&1; then
    cat "$work/log" >&2
    echo "The installation failed; the messages are above." >&2
    exit 1
fi
echo "Installed. Both modules now run in any GRASS session."
