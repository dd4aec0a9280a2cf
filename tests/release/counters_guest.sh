#!/bin/busybox sh
# shellcheck shell=sh
# The first process of the guest in test_counters.py. It sends its results as a tar file in base64.
/bin/busybox --install -s /usr/bin 2>/dev/null
export PATH=/usr/bin:/usr/sbin:/lockswap/scripts:/lockswap/build LANG=C.UTF-8
mkdir -p /proc /sys /dev /tmp /results
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
mount -t tracefs tracing /sys/kernel/tracing
chmod 755 /
chmod 1777 /tmp /results
echo 'user:x:1000:1000::/tmp:/bin/sh' >/etc/passwd
cd /results || exit
mkfifo /tmp/requests /tmp/answers

compare="lockswap compare --mutex adaptive --runs 1"
ask='echo >/tmp/requests; head -n 1 /tmp/answers'
{
    perf --version >version
    perf stat -x ';' -o bare -e cycles,instructions counted_work
    $compare --operations '(\d+) operations' --json program.json --csv program.csv -- counted_work
    $compare --events ipc --json server.json --ready "$ask" --load "$ask" -- \
        counted_work /tmp/requests /tmp/answers
    $compare --events cycles:u,instructions:u,cycles:k,instructions:k --csv scopes.csv -- counted_work
    $compare --events node-loads --json unsupported.json -- counted_work
    echo 2 >/proc/sys/kernel/perf_event_paranoid
    su user -c "PATH=$PATH; perf stat -x ';' -o bare-user -e instructions counted_work
        $compare --events ipc --json user.json -- counted_work"
} </dev/null >log 2>&1

echo results begin
tar -cz . | base64
echo results end
poweroff -f
