# shellcheck shell=bash
# Bash completion for lockswap. Options and backends are asked of the command itself.

_lockswap_backends() {
    "$1" list 2>/dev/null | sed -n "/^$2 backends/,/^[a-z]/s/^  \([a-z][a-z-]*\)[ :].*/\1/p"
}

_lockswap() {
    local command=$1 current=$2 previous=$3 subcommand=${COMP_WORDS[1]} words i

    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == -- ]]; then
            if declare -F _command_offset >/dev/null; then
                _command_offset $((i + 1))
            fi
            return
        fi
    done

    if ((COMP_CWORD == 1)); then
        words="--help --version $("$command" --help | sed -n 's/^    \([a-z][a-z]*\) .*/\1/p')"
    elif [[ $current == [./~]* ]]; then
        return
    elif [[ $previous =~ ^--(rwlock|mutex|semaphore|barrier|spinlock)$ ]]; then
        words=$(_lockswap_backends "$command" "${previous#--}")
    elif [[ $previous == --wait ]]; then
        words="park yield spin"
    elif [[ $current == -* ]]; then
        words=$("$command" "$subcommand" --help 2>/dev/null | grep -o -- '^  --[a-z-]*')
    elif [[ $subcommand == bench && $previous != -* ]]; then
        words=$("$command" bench --list | sed -n 's/^\([a-z-]*\):.*/\1/p')
    else
        return
    fi

    # In a list, the last name is the one to complete.
    local last=${current##*,}
    mapfile -t COMPREPLY < <(compgen -P "${current%"$last"}" -W "$words" -- "$last")
}

complete -o bashdefault -o default -F _lockswap lockswap
