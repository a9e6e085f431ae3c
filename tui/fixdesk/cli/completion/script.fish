function __fixdesk_complete
    set -l program (string replace -r '^~' $HOME -- (commandline -opc)[1])
    set -l line (commandline -pc | string collect)
    set -l answer ($program --completion fish --line "$line" 2>/dev/null)
    if test "$answer[1]" = files
        # For a command that it does not know, fish offers files.
        complete -C "__fixdesk_any_file "(commandline -tc | string collect -a)
    else
        string join \n -- $answer[2..]
    end
end

complete -c fixdesk -e
complete -c fixdesk -f -a '(__fixdesk_complete)'
