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
// Its variables have a prefix, because to assign one that the step inherits would change it for the step.
export const WRAPPER = `
_ps_folder=$1 _ps_place=$2 _ps_seconds=$3 _ps_mask=$4 _ps_sleep=$5 _ps_input=$6
shift 6
umask 077
set -C
echo "$$ $_ps_place" > "$_ps_folder/claim" || exit 0
set +C
[ -e "$_ps_folder/stop" ] && exit 0
(
  trap '' TERM HUP INT
  trap 'kill -9 $!; wait; exit' USR1
  while [ -d "$_ps_folder" ] && [ ! -e "$_ps_folder/stop" ]; do
    "$_ps_sleep" 1 & wait $!
    true > "$_ps_folder/alive"
    _ps_seconds=$((_ps_seconds - 1))
    [ $_ps_seconds -eq 0 ] && [ ! -e "$_ps_folder/stop" ] && echo timeout > "$_ps_folder/stop"
  done
  trap '' USR1
  kill -TERM 0
  "$_ps_sleep" 1
  kill -KILL 0
) &
_ps_watchdog=$! _ps_signalled=
trap '_ps_signalled=signalled' TERM HUP INT
(exec > "$_ps_folder/stdout" 2> "$_ps_folder/stderr" < "$_ps_input"; umask "$_ps_mask"; exec "$@")
_ps_status=$?
[ -e "$_ps_folder/stop" ] || {
  [ -n "$_ps_signalled" ] || [ $_ps_status -eq 137 ] || [ $_ps_status -eq 143 ] && "$_ps_sleep" 1
  echo "$_ps_status $_ps_signalled" > "$_ps_folder/exit"
}
kill -USR1 $_ps_watchdog
wait
`;
