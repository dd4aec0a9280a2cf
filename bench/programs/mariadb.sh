#!/bin/sh
# MariaDB under sysbench, for lockswap's --prepare, --ready and --load. The database is in the
# current folder, has no passwords, and listens on the loopback interface alone.
set -eu
PATH=$PATH:/usr/sbin
port=${PORT:-23306}

serve() {
    exec mariadbd --no-defaults --user="$(id -un)" --datadir="$PWD/data" --socket=socket \
        --bind-address=127.0.0.1 --port="$port" --skip-grant-tables \
        --innodb-log-file-size=16M --innodb-flush-log-at-trx-commit=0
}

ask() {
    mariadb --no-defaults --host=127.0.0.1 --port="$port" --execute="$1"
}

oltp() {
    sysbench oltp_read_write --mysql-host=127.0.0.1 --mysql-port="$port" --table-size=10000 "$@"
}

fill() {
    mariadb-install-db --no-defaults --user="$(id -un)" --datadir="$PWD/data" --skip-test-db \
        --innodb-log-file-size=16M
    serve &
    server=$!
    trap 'kill $server; wait' EXIT
    until ask 'create database sbtest'; do
        kill -0 $server
        sleep 0.1
    done
    oltp prepare
}

case ${1:-} in
prepare) test -d data || fill ;;
serve) serve ;;
ready) ask 'select 1' ;;
load) oltp --threads=8 --time="${SECONDS_OF_LOAD:-3}" run ;;
*)
    echo "usage: $0 prepare|serve|ready|load" >&2
    exit 2
    ;;
esac
