#!/bin/sh
# Web services under wrk, for lockswap's --ready and --load. Each listens on the loopback interface
# alone, and keeps its files in the current folder.
set -eu
PATH=$PATH:/usr/sbin
here=$(cd "$(dirname "$0")" && pwd)
port=${PORT:-28080}
address=127.0.0.1:$port

case ${1:-} in
gunicorn)
    export PYTHONDONTWRITEBYTECODE=1
    # No request is in flight when it is stopped, and a graceful stop takes a second.
    exec gunicorn --bind "$address" --workers "${2:-1}" --threads "${3:-8}" --pythonpath "$here" \
        --graceful-timeout 0 flask_rows:app
    ;;
puma) exec puma --bind "tcp://$address" --threads 8:8 --environment production "$here/rows.ru" ;;
node) exec node "$here/files.js" "$port" ;;
varnish) exec varnishd -F -j none -T none -n "$PWD/varnish" -a "$address" -f "$here/hits.vcl" ;;
ready) curl --fail --silent --show-error --noproxy '*' --output /dev/null "http://$address/" ;;
load)
    report=$(wrk -t1 -c16 --latency --duration "${SECONDS_OF_LOAD:-2}" "http://$address/")
    echo "$report"
    # wrk counts a failed request like any other, and leaves a late one out of its latencies.
    ! echo "$report" | grep -q 'Non-2xx\|Socket errors'
    ;;
*)
    echo "usage: $0 gunicorn [WORKERS THREADS]|puma|node|varnish|ready|load" >&2
    exit 2
    ;;
esac
