# Runs inside a container, and does there what Keeper.java does outside one.
# A hold is a process that waits for its input to close, so it ends however its holder does.
state=/tmp/esodm-keeper
shopt -s nullglob

count_holders() {
  holders=0
  for hold in "$state"/hold-*; do
    if kill -0 "${hold##*-}" 2>/dev/null; then ((holders += 1)); fi
  done
}

is_ready() {
  local status
  { exec 3<>/dev/tcp/127.0.0.1/9200; } 2>/dev/null || return
  printf 'GET /_cluster/health HTTP/1.0\r\n\r\n' >&3
  read -r _ status _ <&3
  exec 3>&-
  [[ $status == 200 ]]
}

report() {
  local until=0 phase=starting
  count_holders
  read -r until <"$state/until"
  if is_ready; then phase=ready; fi
  echo "$phase $holders $((until > $(date +%s) ? until - $(date +%s) : 0))"
}

# The mark comes before the count, and a hold looks for it after making its file, so none is granted
# on a node that is ending.
end_unless_held() {
  : >"$state/ending-$$"
  count_holders
  if ((holders == 0)); then : >"$state/ended"; else rm "$state/ending-$$"; fi
}

case $1 in
keep)
  mkdir -p "$state"
  "${@:2}" </dev/null &
  node=$! until=$(($(date +%s) + 120)) was_held=
  trap 'exit 1' TERM INT
  while kill -0 $node 2>/dev/null && [[ ! -e $state/ended ]]; do
    now=$(date +%s)
    for hold in "$state"/hold-*; do
      read -r idle <"$hold" || continue
      if [[ -z $was_held ]] || ((now + idle > until)); then until=$((now + idle)); fi
      was_held=yes
      kill -0 "${hold##*-}" 2>/dev/null || rm "$hold"
    done
    echo $until >"$state/until.new" && mv "$state/until.new" "$state/until"
    if ((now > until)); then end_unless_held; fi
    sleep 0.5
  done
  ;;
hold)
  [[ -e $state/until ]] && echo "$2" >"$state/hold-$$" || exit
  marks=("$state"/end*)
  ((${#marks[@]} == 0)) || exit
  until is_ready; do ((SECONDS < 1800)) && sleep 0.2 || exit; done
  report
  read -r _
  ;;
status) report ;;
stop)
  end_unless_held
  [[ -e $state/ended ]] || report
  ;;
kill) : >"$state/ended" ;;
esac
