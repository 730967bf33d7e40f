// Every step runs inside this small shell script, which leads its process group and outlives the worker.
// It is all that speaks for the step while no worker is there, and it speaks only through files in one folder:
//
//   claim   "PID PID_SPACE BOOT". Only one wrapper can create it, so starting a step twice runs it once.
//   alive   touched every second, for workers that cannot see its pid.
//   stop    asks it to end, and says why. The wrapper writes it itself when the deadline passes.
//   exit    the exit status, followed by "signalled" if the wrapper was sent a signal too.
//
// After a signal it waits before it writes `exit`: if the machine is going down, that takes the wrapper as well,
// and the step counts as lost rather than as failed. It survives SIGTERM, since `kill 0` is common in scripts.
export const WRAPPER = `
folder=$1 place=$2 seconds=$3 mask=$4 sleep=$5 input=$6
shift 6
umask 077
set -C
echo "$$ $place" > "$folder/claim" || exit 0
set +C
[ -e "$folder/stop" ] && exit 0
(
  trap '' TERM HUP INT
  trap 'kill -9 $!; wait; exit' USR1
  while [ -d "$folder" ] && [ ! -e "$folder/stop" ]; do
    "$sleep" 1 & wait $!
    : > "$folder/alive"
    seconds=$((seconds - 1))
    [ $seconds -eq 0 ] && [ ! -e "$folder/stop" ] && echo timeout > "$folder/stop"
  done
  trap '' USR1
  kill -TERM 0
  "$sleep" 1
  kill -KILL 0
) &
watchdog=$! signalled=
trap 'signalled=signalled' TERM HUP INT
(exec > "$folder/stdout" 2> "$folder/stderr" < "$input"; umask "$mask"; exec "$@")
status=$?
[ -e "$folder/stop" ] || {
  [ -n "$signalled" ] || [ $status -eq 137 ] || [ $status -eq 143 ] && "$sleep" 1
  echo "$status $signalled" > "$folder/exit"
}
kill -USR1 $watchdog
wait
`;
