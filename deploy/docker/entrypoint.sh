#!/bin/sh
# numba reads its cache only from a folder that it can write, and the image may be read-only or
# run as any user. So the kernels that were compiled into the image are copied out first.
set -eu
mkdir -p "$ENTROWATCH_CACHE_DIR"
cp -R "$(dirname "$0")/kernels/." "$ENTROWATCH_CACHE_DIR"
exec entrowatch "$@"
