#!/bin/sh
# Writes fresh tokens and passwords to .env, or to the file given, for Compose or Kubernetes.
set -eu
file=${1:-.env}
if [ -e "$file" ]; then
    echo "$file exists already, and is left as it is." >&2
    exit 1
fi
umask 077
for name in ENTROWATCH_READ_TOKEN ENTROWATCH_WRITE_TOKEN ENTROWATCH_ADMIN_TOKEN \
    REDIS_PASSWORD GRAFANA_PASSWORD; do
    # Hexadecimal needs no quoting in a URL, a header or Grafana's files.
    echo "$name=$(od -An -v -N24 -tx1 /dev/urandom | tr -d ' \n')"
done >"$file"
echo "Wrote $file."
