#!/bin/sh
# Print the interpreter that GRASS's own scripts use. The python3 on the PATH may
# be another one, without NumPy.
script="$(grass --config path 2>/dev/null)/scripts/g.extension"
python=$(sed -n '1s/^#! *//p' "$script" 2>/dev/null)
if [ -x "$python" ]; then echo "$python"; else command -v python3; fi
