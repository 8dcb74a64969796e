#!/bin/sh
# Prints the COMMANDS and OPTIONS of ctl(1), from the help of the given ctl.
set -eu
ctl=$1

# Turns one help text into roff. Lines that the help indents keep their layout.
to_roff() {
    sed -e 's/\\/\\e/g' -e 's/-/\\-/g' -e "s/'/\\\\(aq/g" | awk -v only_options="$1" '
        function layout(wanted) {
            if (wanted != kept) print wanted ? ".RS 2\n.nf" : ".fi\n.RE"
            kept = wanted
        }
        function flush() {
            if (paragraph) { layout(0); print ".PP" }
            paragraph = 0
        }
        /^Options:$/ { layout(0); part = "options"; next }
        /^$/ { paragraph = 1; if (part == "options") part = ""; next }
        part == "options" && /^  \\-/ {
            match($0, /^  [^ ]+( [^a-z ][^ ]*)?/)
            head = substr($0, 3, RLENGTH - 2)
            text = substr($0, RLENGTH + 1)
            sub(/^ +/, "", text)
            sub(/ /, "\\fR \\fI", head)
            print ".TP\n\\fB" head "\\fR\n\\&" text
            next
        }
        part == "options" { sub(/^ +/, ""); print "\\&" $0; next }
        only_options { next }
        NR == 1 {
            sub(/^Usage: /, "")
            print ".TP\n\\fB" $1 " " $2 "\\fR" substr($0, length($1 $2) + 2)
            next
        }
        NR == 3 {
            sub(/^ +/, "")
            print toupper(substr($0, 1, 1)) substr($0, 2) ".\n.RS"
            next
        }
        /^  / { flush(); layout(1); print "\\&" substr($0, 3); next }
        { flush(); layout(0); print "\\&" $0 }
        END { layout(0); if (!only_options) print ".RE" }'
}

overview=$("$ctl" --help)
echo '.SH OPTIONS'
echo 'These may stand before or after any command.'
echo "$overview" | to_roff 1
echo '.SH COMMANDS'
echo "$overview" | sed '/^Options:$/,$d' | while IFS= read -r line; do
    case $line in
    "  "[a-z]*)
        name=${line#  }
        "$ctl" "${name%% *}" --help </dev/null | to_roff 0
        ;;
    [A-Z]*:) echo ".SS ${line%:}" ;;
    esac
done
