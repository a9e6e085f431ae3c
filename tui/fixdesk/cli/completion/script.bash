_fixdesk() {
    local -a answer
    mapfile -t answer < <(
        "${1/#\~/$HOME}" --completion bash --line "${COMP_LINE:0:COMP_POINT}" 2>/dev/null
    )
    COMPREPLY=("${answer[@]:1}")
    if [[ ${answer[0]-} == files ]]; then
        compopt -o default
    fi
}

complete -F _fixdesk fixdesk
