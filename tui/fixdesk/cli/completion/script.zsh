#compdef fixdesk

_fixdesk() {
    local line="${words[1,CURRENT-1]} $QIPREFIX$PREFIX"
    local -a answer
    answer=("${(@f)$("${${(Q)words[1]}/#\~/$HOME}" --completion zsh --line "$line" 2>/dev/null)}")
    compset -P 1 '--*='
    if [[ $answer[1] == files ]]; then
        _files
    else
        shift answer
        _describe fixdesk answer
    fi
}

if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
    _fixdesk "$@"
else
    (( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
    compdef _fixdesk fixdesk
fi
